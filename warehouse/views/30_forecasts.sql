-- Forecasts, and how they turned out.

CREATE OR REPLACE MACRO store.interval_note(late_postings, reason) AS nullif(concat_ws(' and ',
    CASE WHEN late_postings > 0 THEN 'the last price is ' || late_postings || ' posting(s) late' END,
    CASE reason WHEN 'close_is_missing' THEN 'the night''s close is missing'
        WHEN 'close_is_to_come' THEN 'the night''s close is still to come' END), '');

CREATE OR REPLACE VIEW store.all_forecasts AS
SELECT h.run_id, h.kind, h.target, h.model, h.as_of, p.target_date, p.step, p.value,
    p.lo80, p.hi80, p.lo95, p.hi95, p.interval_method,
    store.interval_note(late_postings, widening_reason) AS interval_note, h.last_date, h.last_value,
    h.is_simulated, h.path_id, h.mase_scale
FROM store.points p JOIN (
    SELECT h.*, r.is_simulated FROM store.forecast_paths h JOIN store.runs r USING (run_id)
) h USING (path_id);

CREATE OR REPLACE VIEW forecasts AS
SELECT * EXCLUDE (path_id, mase_scale) FROM store.all_forecasts;

CREATE OR REPLACE VIEW latest_forecasts AS
SELECT * EXCLUDE (path_id, mase_scale) FROM store.all_forecasts
WHERE path_id IN (SELECT path_id FROM store.newest_paths(NULL) WHERE kind = 'live');

-- A rerun from the same origin takes over the steps that it covers. Of the rest, the forecast of
-- record is the last daily one issued before the price was known. A sidelined run displaces
-- nothing. Filters on a window's partition are applied first, so keep them all in it.
-- `points` is the name of `store.points`, or of `store.forecast_points` for the scored steps.
CREATE OR REPLACE MACRO store.scored(points) AS TABLE
WITH paths AS (
    SELECT p.*, is_simulated, is_sidelined, coalesce(max(horizon) OVER (
        PARTITION BY p.kind, target, model, p.as_of ORDER BY is_sidelined, run_id DESC
        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), 0) AS replaced_steps
    FROM store.forecast_paths p JOIN store.ranked_runs USING (run_id)
), prices AS (
    SELECT series AS target, date AS target_date, min(available_at) AS known_at,
        any_value(value) FILTER (replaced_at IS NULL) AS actual
    FROM observation_spans GROUP BY ALL
)
SELECT run_id, kind, target, model, as_of, target_date, step, value, lo80, hi80, lo95, hi95,
    interval_method, store.interval_note(late_postings, widening_reason) AS interval_note,
    last_date, last_value, is_simulated, path_id, mase_scale,
    actual, kind = 'live' AND as_of < known_at AND NOT is_sidelined AND row_number() OVER (
        PARTITION BY kind, target, model, step, target_date
        ORDER BY as_of < known_at DESC, is_sidelined, as_of DESC) = 1 AS is_of_record
-- With an inner join DuckDB may first pair each path with every price of its target.
FROM query_table(points) JOIN paths USING (path_id) LEFT JOIN prices USING (target, target_date)
WHERE step > replaced_steps
QUALIFY known_at IS NOT NULL;

CREATE OR REPLACE VIEW store.scored_forecasts AS FROM store.scored('store.points');

CREATE OR REPLACE VIEW forecast_errors AS
SELECT * EXCLUDE (path_id, mase_scale, is_of_record), value - actual AS error,
    200 * abs(value - actual) / (abs(value) + abs(actual)) AS smape, is_of_record
FROM store.scored_forecasts;

CREATE OR REPLACE VIEW quoted_errors AS SELECT * FROM store.quoted_errors;
CREATE OR REPLACE VIEW weights AS SELECT * FROM store.weights;
CREATE OR REPLACE VIEW track_record AS SELECT * FROM store.track_record;

-- Every run's scores, whether it stored them or repeated those of an earlier run.
CREATE OR REPLACE VIEW store.all_scores AS
FROM store.scores
UNION ALL
SELECT s.* REPLACE (r.run_id AS run_id) FROM store.repeated_scores r
JOIN store.scores s ON s.run_id = r.stored_run_id AND s.kind = r.kind AND s.target = r.target;

-- The current scores of each kind, target and hour.
CREATE OR REPLACE VIEW store.latest_scores AS
WITH latest AS (
    SELECT s.* FROM (
        SELECT DISTINCT run_id, kind, target, asked_at, run_id AS stored_run_id FROM store.scores
        UNION ALL FROM store.repeated_scores
    ) s JOIN store.ranked_runs USING (run_id)
    WHERE NOT (is_sidelined AND s.kind = 'live')
    QUALIFY row_number() OVER (
        PARTITION BY s.kind, target, asked_at ORDER BY is_sidelined, run_id DESC) = 1
)
SELECT s.* REPLACE (r.run_id AS run_id) FROM latest r
JOIN store.scores s ON s.run_id = r.stored_run_id AND s.kind = r.kind AND s.target = r.target;

CREATE OR REPLACE VIEW metric_history AS
SELECT run_id, s.kind, target, model, step, unnest(map_keys(metrics)) AS metric,
    unnest(map_values(metrics)) AS value, n, first_date, last_date, as_of, is_rehearsal
FROM store.all_scores s JOIN store.runs USING (run_id) WHERE asked_at = '06:00';

CREATE OR REPLACE VIEW leaderboard_by_hour AS
SELECT kind, target, model, step, metrics['smape'] AS smape, metrics['naive_smape'] AS naive_smape,
    metrics['ratio_to_naive'] AS ratio_to_naive, n, metrics['coverage80'] AS coverage80,
    metrics['coverage95'] AS coverage95, dm_p_value, is_in_confidence_set, verdict,
    CASE WHEN metrics['mape'] < 10 THEN 'highly accurate' WHEN metrics['mape'] <= 20 THEN 'good'
         WHEN metrics['mape'] <= 50 THEN 'reasonable' ELSE 'inaccurate' END AS lewis_band,
    first_date, last_date, run_id, metrics['tracking_signal'] AS tracking_signal, asked_at
FROM store.latest_scores;

CREATE OR REPLACE VIEW leaderboard AS
SELECT * EXCLUDE (asked_at) FROM leaderboard_by_hour WHERE asked_at = '06:00';
