-- The chances that step 1 is above and below `last_value`. With the ranges they make up the
-- distribution of `recommended`. Other models, and forecasts from earlier formats, have none.
ALTER TABLE store.forecast_paths ADD COLUMN p_up DOUBLE;
ALTER TABLE store.forecast_paths ADD COLUMN p_down DOUBLE;
