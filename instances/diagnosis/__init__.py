"""Why a problem has no plan, and why a plan leaves a customer out."""
