-- What the models saw, and the searches for their settings.

CREATE OR REPLACE VIEW granger_tests AS
SELECT g.*, as_of, is_rehearsal FROM store.granger_tests g JOIN store.runs USING (run_id);

CREATE OR REPLACE VIEW latest_granger_tests AS
FROM granger_tests SEMI JOIN (
    SELECT target, coalesce(max(run_id) FILTER (NOT is_sidelined), max(run_id)) AS run_id
    FROM store.granger_tests JOIN store.ranked_runs USING (run_id) GROUP BY target
) USING (target, run_id);

CREATE OR REPLACE VIEW diagnostics AS SELECT * FROM store.diagnostics;
CREATE OR REPLACE VIEW panel AS SELECT * FROM store.panel;
CREATE OR REPLACE VIEW stl_components AS SELECT * FROM store.stl_components;
CREATE OR REPLACE VIEW tuning_trials AS SELECT * FROM store.tuning_trials;
CREATE OR REPLACE VIEW tuning_decisions AS SELECT * FROM store.tuning_decisions;
