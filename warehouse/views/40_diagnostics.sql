-- What the models saw, and the searches for their settings.

CREATE OR REPLACE VIEW granger_tests AS SELECT * FROM store.granger_tests;
CREATE OR REPLACE VIEW diagnostics AS SELECT * FROM store.diagnostics;
CREATE OR REPLACE VIEW panel AS SELECT * FROM store.panel;
CREATE OR REPLACE VIEW stl_components AS SELECT * FROM store.stl_components;
CREATE OR REPLACE VIEW tuning_trials AS SELECT * FROM store.tuning_trials;
CREATE OR REPLACE VIEW tuning_decisions AS SELECT * FROM store.tuning_decisions;
