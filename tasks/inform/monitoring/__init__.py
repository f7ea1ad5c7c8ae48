"""Deciding when to alert, and telling people."""
