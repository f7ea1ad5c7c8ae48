-- When each load's values reached emas. Loads that came together, in one import or one
-- collection, share `batch_at`: none of them corrects another.
CREATE TABLE store.arrivals (
    load_id INTEGER NOT NULL,
    arrived_at TIMESTAMP NOT NULL,
    batch_at TIMESTAMP NOT NULL
);

-- Format 1 kept no batches. Loads of one kind within a minute, with no run begun between, were one.
INSERT INTO store.arrivals
WITH neighbours AS (
    SELECT load_id, loaded_at, kind,
        lag(loaded_at) OVER (ORDER BY load_id) AS previous_at,
        lag(kind) OVER (ORDER BY load_id) AS previous_kind
    FROM store.loads
), openings AS (
    SELECT load_id, loaded_at,
        kind IS DISTINCT FROM previous_kind OR loaded_at > previous_at + INTERVAL 1 MINUTE
            OR EXISTS (FROM store.runs WHERE started_at BETWEEN previous_at AND loaded_at) AS is_first
    FROM neighbours
)
SELECT load_id, loaded_at, max(loaded_at) FILTER (is_first) OVER (ORDER BY load_id) FROM openings;

-- Single values that the operator withdrew from a load that otherwise stands.
CREATE TABLE store.withdrawals (observation_id BIGINT NOT NULL, withdrawn_at TIMESTAMP NOT NULL);

ALTER TABLE store.source_checks ADD COLUMN held_series VARCHAR[] DEFAULT [];

ALTER TABLE store.runs ADD COLUMN is_rehearsal BOOLEAN DEFAULT false;
UPDATE store.runs SET is_rehearsal = kind IN ('live', 'tune') AND as_of NOT BETWEEN
    started_at - INTERVAL 15 MINUTE AND coalesce(finished_at, started_at) + INTERVAL 15 MINUTE;

-- The errors that are quoted beside a live forecast: those of past forecasts that knew as much.
CREATE TABLE store.quoted_errors (
    run_id INTEGER NOT NULL,
    target VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    step INTEGER NOT NULL,
    n INTEGER NOT NULL,
    smape DOUBLE NOT NULL,
    naive_smape DOUBLE NOT NULL,
    verdict VARCHAR NOT NULL
);

-- Format 1 had only the 06:00 backtest, which speaks for a morning run that lacked nothing.
INSERT INTO store.quoted_errors
SELECT run_id, target, model, step, n, metrics['smape'], metrics['naive_smape'], verdict
FROM store.scores s
WHERE kind = 'backtest' AND EXISTS (
    FROM store.forecast_paths p
    WHERE p.run_id = s.run_id AND p.target = s.target AND p.kind = 'live'
        AND p.interval_note IS NULL AND p.last_date < p.as_of::DATE
        AND p.as_of::TIME BETWEEN '05:30' AND '09:00');
