"""A user's own model: a function that is named under `[custom_models.NAME]`."""
