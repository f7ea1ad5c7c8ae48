"""One file a site or service, each to the contract in `fetching/contract.py`."""
