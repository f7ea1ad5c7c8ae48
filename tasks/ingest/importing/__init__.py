"""Importing files as people save them: which column is which series, and its readings."""
