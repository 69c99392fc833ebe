"""This package explains why a problem has no plan, and why a plan leaves a customer out."""
