"""Planning, training and assessing the forecasts of a run."""
