"""Statistics that describe a series and choose its drivers."""
