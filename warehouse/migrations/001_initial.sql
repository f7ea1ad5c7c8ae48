-- Tables live in the schema `store`; the views in `main` are the public interface.
-- Every TIMESTAMP is Jakarta time.
CREATE SCHEMA store;

CREATE TABLE store.format (version INTEGER NOT NULL, migrated_at TIMESTAMP NOT NULL);

-- A copy of the catalogue, so that SQL alone can tell which value stands.
CREATE TABLE store.series (
    series VARCHAR NOT NULL,
    title VARCHAR NOT NULL,
    unit VARCHAR NOT NULL,
    calendar VARCHAR NOT NULL,
    stale_after_days INTEGER NOT NULL,
    sources VARCHAR[] NOT NULL
);

CREATE TABLE store.loads (
    load_id INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    name VARCHAR NOT NULL,
    digest VARCHAR,
    loaded_at TIMESTAMP NOT NULL,
    withdrawn_at TIMESTAMP
);

CREATE TABLE store.observations (
    observation_id BIGINT NOT NULL,
    load_id INTEGER NOT NULL,
    series VARCHAR NOT NULL,
    date DATE NOT NULL,
    value DOUBLE NOT NULL,
    source VARCHAR NOT NULL,
    stamp TIMESTAMP,
    available_at TIMESTAMP NOT NULL
);

CREATE TABLE store.quarantine (
    quarantine_id BIGINT NOT NULL,
    load_id INTEGER NOT NULL,
    series VARCHAR NOT NULL,
    source VARCHAR NOT NULL,
    raw VARCHAR NOT NULL,
    reason VARCHAR NOT NULL,
    date DATE,
    value DOUBLE,
    stamp TIMESTAMP,
    resolution VARCHAR,
    resolved_at TIMESTAMP
);

CREATE TABLE store.runs (
    run_id INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    as_of TIMESTAMP NOT NULL,
    status VARCHAR NOT NULL,
    started_at TIMESTAMP NOT NULL,
    finished_at TIMESTAMP,
    problems VARCHAR[] NOT NULL,
    settings VARCHAR NOT NULL,
    code_version VARCHAR NOT NULL,
    data_fingerprint VARCHAR,
    is_simulated BOOLEAN NOT NULL
);

CREATE TABLE store.source_checks (
    run_id INTEGER NOT NULL,
    source VARCHAR NOT NULL,
    series VARCHAR[] NOT NULL,
    outcome VARCHAR NOT NULL,
    message VARCHAR NOT NULL,
    new_rows INTEGER NOT NULL,
    checked_at TIMESTAMP NOT NULL
);

CREATE TABLE store.quality_checks (
    run_id INTEGER NOT NULL,
    check_name VARCHAR NOT NULL,
    series VARCHAR NOT NULL,
    is_passed BOOLEAN NOT NULL,
    message VARCHAR NOT NULL
);

CREATE TABLE store.model_fits (
    run_id INTEGER NOT NULL,
    target VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    error VARCHAR,
    seconds DOUBLE,
    params VARCHAR,
    details VARCHAR
);

-- One row for each path of steps 1 to `horizon`.
CREATE TABLE store.forecast_paths (
    path_id BIGINT NOT NULL,
    run_id INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    target VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    as_of TIMESTAMP NOT NULL,
    horizon INTEGER NOT NULL,
    last_date DATE NOT NULL,
    last_value DOUBLE NOT NULL,
    mase_scale DOUBLE,
    interval_note VARCHAR
);

CREATE TABLE store.forecast_points (
    path_id BIGINT NOT NULL,
    step INTEGER NOT NULL,
    target_date DATE NOT NULL,
    value DOUBLE NOT NULL,
    lo80 DOUBLE NOT NULL,
    hi80 DOUBLE NOT NULL,
    lo95 DOUBLE NOT NULL,
    hi95 DOUBLE NOT NULL,
    interval_method VARCHAR NOT NULL
);

CREATE TABLE store.weights (
    run_id INTEGER NOT NULL,
    target VARCHAR NOT NULL,
    as_of TIMESTAMP NOT NULL,
    step INTEGER NOT NULL,
    model VARCHAR NOT NULL,
    weight DOUBLE NOT NULL
);

CREATE TABLE store.scores (
    run_id INTEGER NOT NULL,
    kind VARCHAR NOT NULL,
    target VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    step INTEGER NOT NULL,
    n INTEGER NOT NULL,
    first_date DATE NOT NULL,
    last_date DATE NOT NULL,
    -- A map, so that a new metric needs no migration.
    metrics MAP(VARCHAR, DOUBLE) NOT NULL,
    dm_p_value DOUBLE,
    is_in_confidence_set BOOLEAN,
    verdict VARCHAR NOT NULL
);

-- Step 1 of the latest daily run's backtest. Each run replaces its targets' rows.
CREATE TABLE store.track_record (
    target VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    target_date DATE NOT NULL,
    value DOUBLE NOT NULL,
    lo80 DOUBLE NOT NULL,
    hi80 DOUBLE NOT NULL,
    actual DOUBLE NOT NULL
);

CREATE TABLE store.granger_tests (
    run_id INTEGER NOT NULL,
    target VARCHAR NOT NULL,
    cause VARCHAR NOT NULL,
    effect VARCHAR NOT NULL,
    lag INTEGER,
    f_statistic DOUBLE,
    p_value DOUBLE,
    adjusted_p_value DOUBLE,
    cause_differences INTEGER,
    effect_differences INTEGER,
    n INTEGER NOT NULL,
    is_selected BOOLEAN NOT NULL,
    not_testable_reason VARCHAR
);

CREATE TABLE store.diagnostics (
    run_id INTEGER NOT NULL,
    target VARCHAR NOT NULL,
    series VARCHAR NOT NULL,
    statistic VARCHAR NOT NULL,
    lag INTEGER,
    value DOUBLE
);

-- The latest daily run's panel and its decomposition. Each run replaces its targets' rows.
CREATE TABLE store.panel (
    run_id INTEGER NOT NULL,
    target VARCHAR NOT NULL,
    series VARCHAR NOT NULL,
    date DATE NOT NULL,
    value DOUBLE NOT NULL,
    is_imputed BOOLEAN NOT NULL
);

CREATE TABLE store.stl_components (
    run_id INTEGER NOT NULL,
    target VARCHAR NOT NULL,
    date DATE NOT NULL,
    trend DOUBLE NOT NULL,
    seasonal DOUBLE NOT NULL,
    residual DOUBLE NOT NULL
);

CREATE TABLE store.tuning_trials (
    run_id INTEGER NOT NULL,
    target VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    study VARCHAR NOT NULL,
    trial INTEGER NOT NULL,
    params VARCHAR NOT NULL,
    status VARCHAR NOT NULL,
    score DOUBLE,
    seconds DOUBLE,
    error VARCHAR
);

-- The outcome of each search. `version` is set only where the settings were adopted.
CREATE TABLE store.tuning_decisions (
    run_id INTEGER NOT NULL,
    target VARCHAR NOT NULL,
    model VARCHAR NOT NULL,
    chosen_at TIMESTAMP NOT NULL,
    version INTEGER,
    params VARCHAR,
    holdout_score DOUBLE,
    incumbent_holdout_score DOUBLE,
    reason VARCHAR NOT NULL
);

CREATE TABLE store.alerts (
    alert_id INTEGER NOT NULL,
    run_id INTEGER NOT NULL,
    run_kind VARCHAR NOT NULL,
    kind VARCHAR NOT NULL,
    severity VARCHAR NOT NULL,
    target VARCHAR,
    model VARCHAR,
    subject VARCHAR,
    opened_at TIMESTAMP NOT NULL,
    last_seen_at TIMESTAMP NOT NULL,
    resolved_at TIMESTAMP,
    message VARCHAR NOT NULL,
    is_announced BOOLEAN NOT NULL
);

-- One row for each message that reached a channel. A channel is a digest of its URL.
CREATE TABLE store.deliveries (
    message_key VARCHAR NOT NULL,
    channel VARCHAR NOT NULL,
    delivered_at TIMESTAMP NOT NULL
);
