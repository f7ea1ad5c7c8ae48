"""A run: its life cycle, its stages, and the Prefect tasks that wrap them.

Only `prefect_tasks` imports Prefect.
"""
