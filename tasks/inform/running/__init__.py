"""The life of a run, from the attempt to the last message, without Prefect."""
