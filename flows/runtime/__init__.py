"""What runs a flow: the Prefect server, the workers, and how a run shows in the UI."""
