-- The public interface. It is laid anew whenever a writer opens the warehouse, and must stay
-- within what DuckDB 1.4 understands. Descriptions are in dictionary.toml.

CREATE OR REPLACE VIEW series AS SELECT * FROM store.series;

CREATE OR REPLACE VIEW loads AS
SELECT l.load_id, l.kind, l.name, l.loaded_at, l.withdrawn_at, coalesce(o.n, 0) AS n
FROM store.loads l
LEFT JOIN (SELECT load_id, count(*) AS n FROM store.observations GROUP BY load_id) o USING (load_id);

CREATE OR REPLACE VIEW observation_history AS
SELECT o.series, o.date, o.value, o.source, o.available_at, o.load_id, o.observation_id
FROM store.observations o JOIN store.loads l USING (load_id)
WHERE l.withdrawn_at IS NULL;

-- The one as-of rule: a row stands from when it is available, unless a better source has
-- already spoken, until the next row that stands.
CREATE OR REPLACE VIEW observation_spans AS
WITH ranked AS (
    SELECT h.*, coalesce(list_position(s.sources, h.source), 1000) AS precedence
    FROM observation_history h LEFT JOIN store.series s USING (series)
), standing AS (
    SELECT * FROM ranked
    QUALIFY precedence = min(precedence) OVER (
        PARTITION BY series, date ORDER BY available_at, observation_id)
)
SELECT series, date, value, source, available_at,
    lead(available_at) OVER (
        PARTITION BY series, date ORDER BY available_at, observation_id) AS replaced_at
FROM standing;

CREATE OR REPLACE VIEW observations AS
SELECT series, date, value, source, available_at FROM observation_spans WHERE replaced_at IS NULL;

-- Text of ten characters is a bare date, which means 06:00 as on the command line.
CREATE OR REPLACE MACRO origin_of(moment) AS
CASE WHEN length(moment::VARCHAR) <= 10 THEN moment::TIMESTAMP + INTERVAL 6 HOUR
     ELSE moment::TIMESTAMP END;

CREATE OR REPLACE MACRO observations_as_of(moment) AS TABLE
SELECT series, date, value, source, available_at FROM observation_spans
WHERE available_at <= origin_of(moment)
    AND (replaced_at IS NULL OR replaced_at > origin_of(moment));

CREATE OR REPLACE VIEW daily AS
WITH prices AS (
    SELECT date,
        max(value) FILTER (series = 'antam_sell') AS antam_sell,
        max(value) FILTER (series = 'antam_buyback') AS antam_buyback,
        max(value) FILTER (series = 'usd_idr_sell') AS usd_idr_sell,
        max(value) FILTER (series = 'usd_idr_buy') AS usd_idr_buy,
        max(value) FILTER (series = 'usd_idr_jisdor') AS usd_idr_jisdor,
        max(value) FILTER (series = 'gold_lbma_pm') AS gold_lbma_pm,
        max(value) FILTER (series = 'gold_spot_close') AS gold_spot_close,
        max(value) FILTER (series = 'gold_futures_close') AS gold_futures_close
    FROM observations WHERE series NOT IN ('inflation_yoy', 'bi_rate', 'bi_7day_repo')
    GROUP BY date
), rates AS (
    SELECT series, available_at::DATE AS known_on,
        arg_max(value, (date, available_at)) AS value, max(date) AS date
    FROM observation_spans WHERE series IN ('inflation_yoy', 'bi_rate') GROUP BY ALL
), newest_rates AS (
    SELECT * FROM rates QUALIFY date = max(date) OVER (PARTITION BY series ORDER BY known_on)
)
SELECT p.*, i.value AS inflation_yoy, b.value AS bi_rate
FROM prices p
ASOF LEFT JOIN (FROM newest_rates WHERE series = 'inflation_yoy') i ON p.date >= i.known_on
ASOF LEFT JOIN (FROM newest_rates WHERE series = 'bi_rate') b ON p.date >= b.known_on;

CREATE OR REPLACE VIEW quarantine AS
SELECT q.quarantine_id, q.series, q.source, q.raw, q.reason, q.date, q.value, q.load_id
FROM store.quarantine q JOIN store.loads l USING (load_id)
WHERE q.resolution IS NULL AND l.withdrawn_at IS NULL;

CREATE OR REPLACE VIEW runs AS SELECT * FROM store.runs;
CREATE OR REPLACE VIEW source_checks AS SELECT * FROM store.source_checks;
CREATE OR REPLACE VIEW quality_checks AS SELECT * FROM store.quality_checks;
CREATE OR REPLACE VIEW model_fits AS SELECT * FROM store.model_fits;

CREATE OR REPLACE VIEW store.all_forecasts AS
SELECT h.run_id, h.kind, h.target, h.model, h.as_of, p.target_date, p.step, p.value,
    p.lo80, p.hi80, p.lo95, p.hi95, p.interval_method, h.interval_note, h.last_date, h.last_value,
    h.is_simulated, h.path_id, h.mase_scale
FROM store.forecast_points p JOIN (
    SELECT h.*, r.is_simulated FROM store.forecast_paths h JOIN store.runs r USING (run_id)
) h USING (path_id);

CREATE OR REPLACE VIEW forecasts AS
SELECT * EXCLUDE (path_id, mase_scale) FROM store.all_forecasts;

CREATE OR REPLACE VIEW latest_forecasts AS
SELECT * EXCLUDE (path_id, mase_scale) FROM store.all_forecasts
WHERE path_id IN (
    SELECT path_id FROM store.forecast_paths WHERE kind = 'live'
    QUALIFY rank() OVER (PARTITION BY target ORDER BY as_of DESC, run_id DESC) = 1);

-- A rerun from the same origin takes over the steps that it covers.
CREATE OR REPLACE VIEW forecast_errors AS
WITH reruns AS (
    SELECT path_id, coalesce(max(horizon) OVER (
        PARTITION BY kind, target, model, as_of ORDER BY run_id DESC
        ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING), 0) AS replaced_steps
    FROM store.forecast_paths
)
SELECT f.* EXCLUDE (path_id, mase_scale), o.value AS actual, f.value - o.value AS error,
    200 * abs(f.value - o.value) / (abs(f.value) + abs(o.value)) AS smape
FROM store.all_forecasts f JOIN reruns USING (path_id)
JOIN observations o ON o.series = f.target AND o.date = f.target_date
WHERE f.step > replaced_steps;

CREATE OR REPLACE VIEW weights AS SELECT * FROM store.weights;
CREATE OR REPLACE VIEW track_record AS SELECT * FROM store.track_record;

CREATE OR REPLACE VIEW metric_history AS
SELECT run_id, kind, target, model, step, unnest(map_keys(metrics)) AS metric,
    unnest(map_values(metrics)) AS value, n, first_date, last_date
FROM store.scores;

CREATE OR REPLACE VIEW leaderboard AS
WITH latest AS (
    SELECT kind, target, max(run_id) AS run_id FROM store.scores GROUP BY kind, target
)
SELECT kind, target, model, step, metrics['smape'] AS smape, metrics['naive_smape'] AS naive_smape,
    metrics['ratio_to_naive'] AS ratio_to_naive, n, metrics['coverage80'] AS coverage80,
    metrics['coverage95'] AS coverage95, dm_p_value, is_in_confidence_set, verdict,
    CASE WHEN metrics['mape'] < 10 THEN 'highly accurate' WHEN metrics['mape'] <= 20 THEN 'good'
         WHEN metrics['mape'] <= 50 THEN 'reasonable' ELSE 'inaccurate' END AS lewis_band,
    first_date, last_date, run_id
FROM store.scores JOIN latest USING (kind, target, run_id);

CREATE OR REPLACE VIEW granger_tests AS SELECT * FROM store.granger_tests;
CREATE OR REPLACE VIEW diagnostics AS SELECT * FROM store.diagnostics;
CREATE OR REPLACE VIEW panel AS SELECT * FROM store.panel;
CREATE OR REPLACE VIEW stl_components AS SELECT * FROM store.stl_components;
CREATE OR REPLACE VIEW tuning_trials AS SELECT * FROM store.tuning_trials;
CREATE OR REPLACE VIEW tuning_decisions AS SELECT * FROM store.tuning_decisions;
CREATE OR REPLACE VIEW alerts AS SELECT * FROM store.alerts;
