"""Checks on rows as they arrive and on series as a whole."""
