-- Runs, their checks and their alerts.

CREATE OR REPLACE VIEW runs AS SELECT * FROM store.runs;

-- The latest time that is not in the future, with 15 minutes' grace for a clock that was adjusted.
-- emas sets the variable when it opens the file. Other programs use their own clock.
CREATE OR REPLACE MACRO store.end_of_present() AS
coalesce(getvariable('emas_now'), make_timestamp(epoch_us(now())) + INTERVAL 7 HOUR)
    + INTERVAL 15 MINUTE;

-- Runs made while the clock was ahead. Until their date comes, they are in the future. After that,
-- the period that the clock went through twice shows which pass was wrong: the one with fewer runs.
-- Nothing is stored, so a clock that is wrongly behind does no lasting harm.
CREATE OR REPLACE VIEW store.misdated_runs AS
WITH setbacks AS (
    SELECT run_id AS next_run_id, started_at AS set_to,
        lag(started_at) OVER (ORDER BY run_id) AS set_from
    FROM store.runs QUALIFY set_from > set_to + INTERVAL 15 MINUTE
)
SELECT run_id FROM store.runs WHERE started_at > store.end_of_present()
UNION
SELECT run_id FROM store.runs JOIN setbacks ON started_at BETWEEN set_to AND set_from
QUALIFY run_id < next_run_id
    AND avg((run_id < next_run_id)::INTEGER) OVER (PARTITION BY next_run_id) <= 0.5;

-- The one rule for which runs count. A real, whole run ranks first, then a partial one, then a
-- rehearsal, and misdated runs follow in the same order. A run is sidelined, and so passed over by
-- every current view, if the home has a daily run of a better rank.
CREATE OR REPLACE VIEW store.ranked_runs AS
WITH ranked AS (
    SELECT r.*, m.run_id IS NOT NULL AS is_misdated,
        CASE WHEN is_rehearsal THEN 3 WHEN is_partial THEN 2 ELSE 1 END
            + 3 * is_misdated::INTEGER AS rank
    FROM store.runs r LEFT JOIN store.misdated_runs m USING (run_id)
)
SELECT * EXCLUDE (rank), rank = 1 AND status <> 'failed' AS counts_for_schedule, rank > (
    SELECT coalesce(min(rank), 6) FROM ranked WHERE kind = 'live' AND status <> 'failed'
) AS is_sidelined
FROM ranked;

CREATE OR REPLACE VIEW source_checks AS SELECT * FROM store.source_checks;
CREATE OR REPLACE VIEW quality_checks AS SELECT * FROM store.quality_checks;
CREATE OR REPLACE VIEW model_fits AS SELECT * FROM store.model_fits;
CREATE OR REPLACE VIEW alerts AS SELECT * FROM store.alerts;
