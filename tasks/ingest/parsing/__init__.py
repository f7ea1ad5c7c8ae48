"""Readers of numbers, dates, pages and tables, for publishers and imports alike."""
