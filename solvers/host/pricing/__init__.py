"""This package does the pricing of column generation: it finds routes of low reduced cost."""
