-- The next price, at any hour.

-- Step 1 of every live and intraday version, from the model that speaks for it.
CREATE OR REPLACE VIEW store.next_prices AS
WITH paths AS (
    SELECT p.*, r.is_simulated, r.is_rehearsal,
        -- A rehearsal of the future is the newest only until another run follows it.
        least(p.as_of, r.finished_at) AS newness
    FROM store.forecast_paths p JOIN store.runs r USING (run_id)
    WHERE p.kind IN ('live', 'intraday')
    QUALIFY row_number() OVER (
        PARTITION BY run_id, target ORDER BY model <> 'recommended', model = 'naive', model) = 1
)
SELECT h.* EXCLUDE (path_id, horizon, mase_scale), p.* EXCLUDE (path_id),
    q.* EXCLUDE (run_id, target, model, step)
FROM paths h JOIN (FROM store.forecast_points WHERE step = 1) p USING (path_id)
LEFT JOIN (FROM store.quoted_errors WHERE step = 1) q USING (run_id, target, model);

CREATE OR REPLACE VIEW next_price AS
SELECT target, as_of, target_date, last_value, value, lo80, hi80, lo95, hi95, p_up, p_down,
    smape AS typical_smape, naive_smape
FROM store.next_prices
QUALIFY row_number() OVER (PARTITION BY target ORDER BY newness DESC, run_id DESC) = 1;

CREATE OR REPLACE VIEW skill_by_hour AS
SELECT *, smape / nullif(naive_smape, 0) AS ratio_to_naive FROM store.skill_by_hour;
