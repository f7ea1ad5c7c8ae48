-- What the views of forecasts are built from. None of it is public, so it has no descriptions.

-- Every point of every path, once. `store.forecast_points` alone has all the steps that are scored,
-- and is far quicker to read.
CREATE OR REPLACE VIEW store.points AS
SELECT * EXCLUDE (is_copy) FROM store.forecast_points WHERE NOT is_copy
UNION ALL
FROM (
    SELECT p.path_id, (p.step + s.step)::INTEGER AS step,
        DATE '1970-01-01' + (p.day + s.day)::INTEGER AS target_date,
        (p.value + s.value) * value_unit / 1e6 AS value,
        (p.lo80 + s.lo80) * edge_unit / 1e6 AS lo80,
        (p.hi80 + s.hi80) * edge_unit / 1e6 AS hi80,
        (p.lo80 + s.lo80 - p.lo_gap - s.lo_gap) * edge_unit / 1e6 AS lo95,
        (p.hi80 + s.hi80 + p.hi_gap + s.hi_gap) * edge_unit / 1e6 AS hi95,
        interval_method
    FROM store.packed_points p JOIN store.stretches s USING (stretch_id)
-- Always true, and it lets DuckDB skip this half when only step 1 is asked for.
) WHERE step > 1;

-- The one rule for which forecast is current at `moment`, where NULL means now. For each target it
-- gives one model's current live path and its current intraday one, and `is_latest` marks the one
-- that gives the next price. A sidelined run counts only if there is no other. A rehearsal of the
-- future is current only until another run follows it.
CREATE OR REPLACE MACRO store.current_paths(moment, of_model) AS TABLE
WITH candidates AS (
    SELECT p.*, r.is_simulated, r.is_rehearsal, (
        NOT is_sidelined,
        CASE WHEN moment IS NULL THEN least(p.as_of, r.finished_at) ELSE p.as_of END,
        run_id
    ) AS priority
    FROM store.forecast_paths p JOIN store.ranked_runs r USING (run_id)
    WHERE p.kind IN ('live', 'intraday') AND model = of_model
        AND (moment IS NULL OR p.as_of <= moment)
    QUALIFY row_number() OVER (PARTITION BY p.kind, target ORDER BY priority DESC) = 1
)
SELECT * EXCLUDE (priority), priority = max(priority) OVER (PARTITION BY target) AS is_latest
FROM candidates;

-- Every model's path in those versions. Each version has naive, so its paths identify them.
CREATE OR REPLACE MACRO store.newest_paths(moment) AS TABLE
SELECT p.*, is_simulated, is_rehearsal, is_latest FROM store.forecast_paths p
JOIN store.current_paths(moment, 'naive') USING (target, run_id);

-- Of those, the path of each version's headline model.
CREATE OR REPLACE MACRO store.speaking_paths(moment) AS TABLE
FROM store.newest_paths(moment)
QUALIFY row_number() OVER (
    PARTITION BY run_id, target ORDER BY model <> 'recommended', model = 'naive', model) = 1;
