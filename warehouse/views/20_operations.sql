-- Runs, their checks and their alerts.

CREATE OR REPLACE VIEW runs AS SELECT * FROM store.runs;

-- Only a real run over the configured targets speaks for today. Once a home has such a daily run,
-- partial runs and rehearsals are sidelined; once it has a partial one, rehearsals are.
CREATE OR REPLACE VIEW store.ranked_runs AS
WITH ranked AS (
    SELECT *, CASE WHEN is_rehearsal THEN 3 WHEN is_partial THEN 2 ELSE 1 END AS rank FROM store.runs
)
SELECT * EXCLUDE (rank), rank > (
    SELECT coalesce(min(rank), 3) FROM ranked WHERE kind = 'live' AND status <> 'failed'
) AS is_sidelined
FROM ranked;

CREATE OR REPLACE VIEW source_checks AS SELECT * FROM store.source_checks;
CREATE OR REPLACE VIEW quality_checks AS SELECT * FROM store.quality_checks;
CREATE OR REPLACE VIEW model_fits AS SELECT * FROM store.model_fits;
CREATE OR REPLACE VIEW alerts AS SELECT * FROM store.alerts;
