"""Live sources: one file a publisher, all under the contract in `contract.py`."""
