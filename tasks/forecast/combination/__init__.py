"""The recommended forecast and all intervals, learnt from errors known at each origin."""
