"""Deciding whether a load fits a vehicle. Nothing here knows of routes."""
