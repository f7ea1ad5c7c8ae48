"""Answers that are read from the stored forecasts. They load no heavy library."""
