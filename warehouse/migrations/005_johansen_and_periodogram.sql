-- Johansen's test of cointegration, and the periodogram of returns.

CREATE TABLE store.johansen_tests (
    run_id INTEGER NOT NULL,
    target VARCHAR NOT NULL,
    world_series VARCHAR,
    rate_series VARCHAR,
    lag INTEGER,
    n INTEGER,
    max_rank INTEGER,
    trace_statistic DOUBLE,
    critical_value DOUBLE,
    is_rejected BOOLEAN,
    not_testable_reason VARCHAR
);

-- Each daily run replaces its targets' rows.
CREATE TABLE store.periodogram (
    run_id INTEGER NOT NULL,
    target VARCHAR NOT NULL,
    period_steps DOUBLE NOT NULL,
    power DOUBLE NOT NULL,
    noise_low DOUBLE NOT NULL,
    noise_high DOUBLE NOT NULL
);
