-- The next price, at any hour.

-- Step 1 of each target's newest version, live or intraday.
CREATE OR REPLACE MACRO store.next_prices(moment) AS TABLE
WITH paths AS (FROM store.speaking_paths(moment) WHERE is_latest)
SELECT h.* EXCLUDE (path_id, horizon, mase_scale, interval_note), p.* EXCLUDE (path_id, is_copy),
    q.* EXCLUDE (run_id, target, model, step)
FROM paths h JOIN (FROM store.forecast_points WHERE step = 1) p USING (path_id)
LEFT JOIN (FROM store.quoted_errors WHERE step = 1) q USING (run_id, target, model);

CREATE OR REPLACE VIEW next_price AS
SELECT target, as_of, target_date, last_value, value, lo80, hi80, lo95, hi95, p_up, p_down,
    smape AS typical_smape, naive_smape, p_held
FROM store.next_prices(NULL);

CREATE OR REPLACE VIEW skill_by_hour AS
SELECT *, smape / nullif(naive_smape, 0) AS ratio_to_naive FROM store.skill_by_hour;
