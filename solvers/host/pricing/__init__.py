"""Pricing for column generation: finding routes with a low reduced cost."""
