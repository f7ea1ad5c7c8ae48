"""The API's first address, kept for programs that import it. Nothing in emas does."""

from emas import Emas

__all__ = ["Emas"]
