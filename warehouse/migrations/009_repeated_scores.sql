-- A run whose scores of a target equal those that an earlier run stored only refers to them.
CREATE TABLE store.repeated_scores (
    run_id INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    target VARCHAR NOT NULL,
    asked_at TIME NOT NULL,
    stored_run_id INTEGER NOT NULL
);
