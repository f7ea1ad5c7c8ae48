"""emas from Python: `from emas import Emas`."""

from flows.api import Emas
from schemas.errors import EmasError

__all__ = ["Emas", "EmasError"]
