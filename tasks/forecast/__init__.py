"""Forecasts are made and scored, from what the warehouse knew at the time."""
