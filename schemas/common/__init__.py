"""Small helpers that several layers share: the clock, numbers, names and text."""
