"""Searching for better model settings, and adopting them only on later evidence."""
