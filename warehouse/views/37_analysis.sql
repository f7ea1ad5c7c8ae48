-- How each model did month by month.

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
