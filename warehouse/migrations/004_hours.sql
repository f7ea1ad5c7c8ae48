-- The hour at which a backtest or replay asked. Until now that was always 06:00.
ALTER TABLE store.scores ADD COLUMN asked_at TIME DEFAULT '06:00';

-- At step 1: how a buyer would have done who waited a day whenever a lower price was forecast.
ALTER TABLE store.quoted_errors ADD COLUMN n_waits INTEGER;
ALTER TABLE store.quoted_errors ADD COLUMN wait_saving_pct DOUBLE;
ALTER TABLE store.quoted_errors ADD COLUMN wait_saving_error_pct DOUBLE;

-- Each daily run replaces its targets' rows.
CREATE TABLE store.skill_by_hour (
    run_id INTEGER NOT NULL,
    target VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    asked_at TIME NOT NULL,
    n INTEGER NOT NULL,
    smape DOUBLE NOT NULL,
    naive_smape DOUBLE NOT NULL
);
