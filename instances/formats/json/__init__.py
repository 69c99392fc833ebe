"""The JSON problem and plan, and the reader that names the line of each fault."""
