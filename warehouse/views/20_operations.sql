-- Runs, their checks and their alerts.

CREATE OR REPLACE VIEW runs AS SELECT * FROM store.runs;
CREATE OR REPLACE VIEW source_checks AS SELECT * FROM store.source_checks;
CREATE OR REPLACE VIEW quality_checks AS SELECT * FROM store.quality_checks;
CREATE OR REPLACE VIEW model_fits AS SELECT * FROM store.model_fits;
CREATE OR REPLACE VIEW alerts AS SELECT * FROM store.alerts;
