"""Forecasting models, one to a file, each to the contract in `engines/contract.py`."""
