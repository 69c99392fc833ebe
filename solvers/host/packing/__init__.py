"""These modules decide whether a load fits a vehicle, and know nothing of routes."""
