"""Comparing methods on one series, as a thesis does.

`study.py` does so for any series. `registry.py` lists five published studies, each run by its own
protocol. Some of those look ahead, so no forecast uses them.
"""
