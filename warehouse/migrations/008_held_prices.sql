-- The chance that the seller is holding its price rather than following world gold. Only
-- `recommended` has one, and only for a target that `parity` forecasts.
ALTER TABLE store.forecast_paths ADD COLUMN p_held DOUBLE;
