"""The methods that a user can name, and the registry that lists them."""
