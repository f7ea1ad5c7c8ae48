"""Readers of numbers, dates and workbooks, shared by sources and imports."""
