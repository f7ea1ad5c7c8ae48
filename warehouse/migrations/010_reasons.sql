-- Why an interval was widened is stored as a count and a code, from which the views build their
-- `interval_note`. The stored sentence stays as earlier releases wrote it, and is no longer read.
ALTER TABLE store.forecast_paths ADD COLUMN late_postings INTEGER;
ALTER TABLE store.forecast_paths ADD COLUMN widening_reason VARCHAR;
ALTER TABLE store.forecast_paths ALTER late_postings TYPE INTEGER
    USING coalesce(TRY_CAST(regexp_extract(interval_note, '(\d+) posting', 1) AS INTEGER), 0);
ALTER TABLE store.forecast_paths ALTER widening_reason TYPE VARCHAR USING CASE
    WHEN interval_note LIKE '%close is missing' THEN 'close_is_missing'
    WHEN interval_note LIKE '%close is still to come' THEN 'close_is_to_come' END;

-- The terms that add up to a model's log change at step 1, in a daily run or a refresh.
CREATE TABLE store.forecast_terms (
    run_id INTEGER NOT NULL,
    target VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    log_change DOUBLE NOT NULL
);
