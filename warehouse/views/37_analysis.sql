-- Why the next price is expected to move, and how each model did month by month.

-- A forecast's log change is the weighted sum of its members', and `parity` stores the terms of its
-- own. Each is turned into rupiah in proportion, and a last part takes what is left of the move.
-- `run_ids` is a list, or NULL for every run.
CREATE OR REPLACE MACRO store.parts(run_ids) AS TABLE
WITH paths AS (
    SELECT run_id, kind, target, model, as_of, target_date, last_value, value, p_held
    FROM store.forecast_paths JOIN store.forecast_points USING (path_id)
    WHERE step = 1 AND kind IN ('live', 'intraday') AND (run_ids IS NULL OR run_id IN run_ids)
        AND target IN (SELECT series FROM store.series WHERE unit = 'IDR/g')
), own_terms AS (
    SELECT run_id, target, model AS member,
        coalesce(name, CASE model WHEN 'parity' THEN model ELSE 'other_models' END) AS name,
        coalesce(log_change, ln(value / last_value)) AS term
    FROM paths LEFT JOIN store.forecast_terms USING (run_id, target, model)
    WHERE model <> 'recommended'
), terms AS (
    SELECT run_id, target, member AS model, name, term FROM own_terms
    UNION ALL
    SELECT t.run_id, t.target, 'recommended', name, sum(term * coalesce(weight, 0))
    FROM own_terms t LEFT JOIN (FROM store.weights WHERE step = 1) w
        ON (w.run_id, w.target, w.model) = (t.run_id, t.target, member)
    GROUP BY ALL
), amounts AS (
    SELECT paths.*, name, sum(term) OVER (PARTITION BY run_id, target, model) AS log_change,
        round(last_value * term
            * CASE WHEN abs(log_change) < 1e-9 THEN 1 ELSE (exp(log_change) - 1) / log_change END)
            AS amount
    FROM paths JOIN terms USING (run_id, target, model)
), rests AS (
    SELECT run_id, kind, target, model, as_of, target_date, any_value(p_held) AS p_held,
        any_value(value - last_value) - sum(amount) AS amount
    FROM amounts GROUP BY ALL
)
SELECT run_id, kind, target, model, as_of, target_date, name, amount + 0 AS amount FROM amounts
UNION ALL
-- Rounding to thousands, first of parity and then of the combination, cannot explain more.
SELECT run_id, kind, target, model, as_of, target_date,
    CASE WHEN abs(amount) > 1000 AND p_held IS NOT NULL THEN 'held_price' ELSE 'rounding' END,
    amount
FROM rests;

CREATE OR REPLACE VIEW forecast_parts AS FROM store.parts(NULL::INTEGER[]);

CREATE OR REPLACE VIEW monthly_errors AS
WITH scored AS (
    SELECT kind, target, model, step, target_date, value, lo80, hi80, last_value AS naive, actual
    FROM store.scored('store.forecast_points')
    WHERE is_of_record OR kind IN ('replay', 'backtest') AND as_of::TIME = '06:00'
    UNION ALL BY NAME
    SELECT DISTINCT ON (target, m.model, target_date)
        m.*, 'track_record' AS kind, 1 AS step, n.value AS naive
    FROM store.track_record m JOIN store.track_record n USING (target, target_date)
    WHERE n.model = 'naive'
)
SELECT kind, target, model, step, date_trunc('month', target_date)::DATE AS month, count(*) AS n,
    avg(200 * abs(value - actual) / (value + actual)) AS smape,
    avg(200 * abs(naive - actual) / (naive + actual)) AS naive_smape,
    smape / nullif(naive_smape, 0) AS ratio_to_naive,
    avg(200 * (value - actual) / (value + actual)) AS bias_pct,
    100 * avg((actual BETWEEN lo80 AND hi80)::INTEGER) AS coverage80
FROM scored WHERE actual IS NOT NULL GROUP BY kind, target, model, step, month;
