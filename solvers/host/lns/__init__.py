"""Large neighbourhood search: ruin, recreate and acceptance, as in SISR."""
