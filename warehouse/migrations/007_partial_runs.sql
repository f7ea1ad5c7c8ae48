-- A daily run that left out one of the configured targets. Earlier formats did not record which
-- targets were configured, so their runs count as whole.
ALTER TABLE store.runs ADD COLUMN is_partial BOOLEAN DEFAULT false;
