-- Long-run relations and cycles in what the models saw.

CREATE OR REPLACE VIEW johansen_tests AS SELECT * FROM store.johansen_tests;
CREATE OR REPLACE VIEW periodogram AS SELECT * FROM store.periodogram;
