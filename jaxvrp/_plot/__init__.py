"""Pictures of plans. Importing this loads Matplotlib, but never a window system."""

from .picture import write_picture

__all__ = ["write_picture"]
