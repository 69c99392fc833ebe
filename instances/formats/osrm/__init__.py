"""This package asks an OSRM server that the user names for matrices and for routes' geometry."""
