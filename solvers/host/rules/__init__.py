"""The rules without a segment summary. The search reaches them only through `hooks`."""
