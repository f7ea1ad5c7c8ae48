"""Data comes in, forecasts are made, people are told: plain functions that run without Prefect."""
