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

-- The one rule for which live or intraday path is newer at `moment`, where NULL means now. A
-- rehearsal of the future is the newest only until another run follows it.
CREATE OR REPLACE MACRO store.paths_as_of(moment) AS TABLE
SELECT p.*, r.is_simulated, r.is_rehearsal, r.is_sidelined,
    CASE WHEN moment IS NULL THEN least(p.as_of, r.finished_at) ELSE p.as_of END AS newness
FROM store.forecast_paths p JOIN store.ranked_runs r USING (run_id)
WHERE p.kind IN ('live', 'intraday') AND (moment IS NULL OR p.as_of <= moment);

-- Of each target, the paths of its newest live version and of its newest intraday one. A
-- sidelined version counts only if there is no other. Every version has naive, so no other model
-- needs looking through.
CREATE OR REPLACE MACRO store.newest_paths(moment) AS TABLE
SELECT p.*, newest.* EXCLUDE (target, run_id) FROM store.forecast_paths p JOIN (
    SELECT target, run_id, is_simulated, is_rehearsal, is_sidelined, newness
    FROM store.paths_as_of(moment) WHERE model = 'naive'
    QUALIFY row_number() OVER (
        PARTITION BY kind, target ORDER BY is_sidelined, newness DESC, run_id DESC) = 1
) newest USING (target, run_id);

-- Of those, the path of the model that speaks for each version.
CREATE OR REPLACE MACRO store.speaking_paths(moment) AS TABLE
FROM store.newest_paths(moment)
QUALIFY row_number() OVER (
    PARTITION BY run_id, target ORDER BY model <> 'recommended', model = 'naive', model) = 1;
