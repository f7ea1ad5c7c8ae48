"""People are told: alerts, messages and the report."""
