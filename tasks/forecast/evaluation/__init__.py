"""Backtests, metrics and comparisons with the naive forecast."""
