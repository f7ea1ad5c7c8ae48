"""Read emas' forecasts and prices from Python: `from emas import Emas`."""

from warehouse.api import Emas

__all__ = ["Emas"]
