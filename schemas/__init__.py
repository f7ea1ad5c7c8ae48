"""Data contracts, settings and the catalogue of series."""
