-- The odds that were given, and how well they held.

CREATE OR REPLACE VIEW direction_odds AS
SELECT h.run_id, h.kind, h.target, h.as_of, p.target_date, h.last_value, h.p_up, h.p_down,
    o.value AS actual, h.p_held
FROM store.forecast_paths h JOIN store.forecast_points p USING (path_id)
LEFT JOIN observations o ON o.series = h.target AND o.date = p.target_date
WHERE h.p_up IS NOT NULL AND p.step = 1;

-- Scores from before these shares were kept have no rows here.
CREATE OR REPLACE VIEW calibration AS
SELECT kind, target, model, step,
    unnest([2.5, 10, 50, 90, 97.5]::DOUBLE[]) AS nominal_pct,
    unnest([
        metrics['below_lo95'], metrics['below_lo80'], metrics['below_value'],
        metrics['below_lo80'] + metrics['coverage80'], metrics['below_lo95'] + metrics['coverage95']
    ]) AS observed_pct,
    n, greatest(1, least(n, round(
        (s.last_date - s.first_date + 1) / 7 / step
        * CASE calendar WHEN 'mon_fri' THEN 5 WHEN 'mon_sat' THEN 6 ELSE 7 END
    )))::INTEGER AS independent_n,
    run_id
FROM store.latest_scores s JOIN store.series ON series = target
WHERE asked_at = '06:00' AND map_contains(metrics, 'below_value');
