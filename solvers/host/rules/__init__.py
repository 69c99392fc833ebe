"""The whole-route rules have no segment. The search reaches them only through `hooks`."""
