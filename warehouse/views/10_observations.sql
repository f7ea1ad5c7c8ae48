-- What was observed, and which value stood when.

CREATE OR REPLACE VIEW series AS SELECT * FROM store.series;

CREATE OR REPLACE VIEW loads AS
SELECT l.load_id, l.kind, l.name, l.loaded_at, l.withdrawn_at, coalesce(o.n, 0) AS n
FROM store.loads l
LEFT JOIN (SELECT load_id, count(*) AS n FROM store.observations GROUP BY load_id) o USING (load_id);

-- A source that the series does not list is the user's own, and ranks with an imported file.
CREATE OR REPLACE MACRO store.precedence_of(sources, source) AS
coalesce(list_position(sources, source),
    CASE WHEN source <> 'simulated' THEN list_position(sources, 'file') END, 1000);

-- Every stored row, withdrawn or not. `available_at` is what intake made of its own source alone.
CREATE OR REPLACE VIEW store.all_observations AS
SELECT o.*, l.kind, coalesce(w.withdrawn_at, l.withdrawn_at) AS withdrawn_at,
    w.withdrawn_at IS NOT NULL AS is_withdrawn_singly,
    coalesce(a.arrived_at, l.loaded_at) AS arrived_at, coalesce(a.batch_at, l.loaded_at) AS batch_at,
    store.precedence_of(s.sources, o.source) AS precedence,
    s.calendar IS NOT DISTINCT FROM 'intraday' AS is_quote, s.unit
FROM store.observations o JOIN store.loads l USING (load_id)
LEFT JOIN store.arrivals a USING (load_id)
LEFT JOIN store.withdrawals w USING (observation_id)
LEFT JOIN store.series s USING (series);

-- A late value counts from its release time only if it is the first for its date. One that
-- contradicts what came in an earlier batch counts from its arrival; one that agrees, or is
-- outranked, from no sooner than the date was known. This is worked out here and not stored, so
-- that withdrawing a wrong import gives the past back to the values that corrected it. A value
-- that was collected when it was new is what its source said then, even once withdrawn.
CREATE OR REPLACE VIEW store.dated_observations AS
WITH later AS (
    SELECT o.series, o.date, o.observation_id,
        bool_or(e.value <> o.value AND (e.precedence >= o.precedence OR e.withdrawn_at IS NOT NULL))
            AS is_correction,
        bool_or(e.source = o.source AND (o.stamp IS NULL OR e.stamp = o.stamp)
            AND e.withdrawn_at IS NULL AND o.available_at >= e.arrived_at) AS is_dated_by_intake,
        arg_min(e.available_at, (e.batch_at, e.available_at)) AS first_known_at
    FROM store.all_observations o JOIN store.all_observations e
        ON e.series = o.series AND e.date = o.date AND e.batch_at < o.batch_at
    WHERE NOT o.is_quote AND NOT e.is_quote AND (e.withdrawn_at IS NULL
        OR (e.kind = 'fetch' AND e.arrived_at < e.available_at + INTERVAL 7 DAY))
    GROUP BY ALL
)
SELECT o.* REPLACE (
    CASE WHEN is_dated_by_intake THEN available_at
         WHEN is_correction THEN arrived_at
         ELSE greatest(available_at, first_known_at) END AS available_at)
FROM store.all_observations o LEFT JOIN later USING (series, date, observation_id)
WHERE withdrawn_at IS NULL AND NOT is_quote;

CREATE OR REPLACE VIEW observation_history AS
SELECT series, date, value, source, available_at, load_id, observation_id
FROM store.dated_observations
UNION ALL
SELECT series, date, value, source, available_at, load_id, observation_id
FROM store.all_observations WHERE withdrawn_at IS NULL AND is_quote;

CREATE OR REPLACE VIEW withdrawn_observations AS
SELECT series, date, value, source, load_id, withdrawn_at FROM store.all_observations
WHERE withdrawn_at IS NOT NULL;

-- A posted price is exact. Two quotes of a market price are never quite the same.
CREATE OR REPLACE MACRO store.agree(unit, value, other) AS
abs(value - other) <= CASE WHEN unit IN ('IDR/g', 'IDR/bar') THEN 0 ELSE 0.005 * abs(value) END;

-- A site that copies another cannot confirm it.
CREATE OR REPLACE MACRO store.original_of(source) AS
CASE source WHEN 'antam_archive' THEN 'logam_mulia' WHEN 'xaus' THEN 'gold_api' ELSE source END;

-- The periods of each disputed date, with the sources that were outvoted in them. A source is
-- outvoted while nobody confirms it and two independent sources below it agree. An import never
-- is, nor is a source that has promptly revised the very value that the two still show.
-- A value that came after the date's first batch has no vote before it arrived.
CREATE OR REPLACE VIEW store.voting_periods AS
WITH disputed AS (
    SELECT series, date FROM store.observations
    GROUP BY ALL HAVING count(*) > 2 AND min(value) < max(value) AND min(source) < max(source)
), arrivals AS (
    SELECT series, date, source, value, unit, kind, precedence, arrived_at, observation_id,
        CASE WHEN batch_at = min(batch_at) OVER (PARTITION BY series, date) THEN available_at
            ELSE greatest(available_at, arrived_at) END AS since
    FROM store.all_observations SEMI JOIN disputed USING (series, date) WHERE NOT is_quote
    QUALIFY withdrawn_at IS NULL AND (stamp IS NULL OR stamp = max(stamp) OVER (
        PARTITION BY series, date, source, withdrawn_at ORDER BY arrived_at, observation_id))
), votes AS (
    SELECT series, date, since, {
        'source': source, 'value': value, 'unit': unit, 'kind': kind, 'precedence': precedence,
        'until': lead(since, 1, 'infinity') OVER own,
        'first_value': CASE WHEN arrived_at < date + INTERVAL 2 DAY THEN first(value) OVER own END
    } AS vote
    FROM arrivals WINDOW own AS (PARTITION BY series, date, source ORDER BY since, observation_id)
), ballots AS (
    SELECT series, date, since, list(vote) OVER (PARTITION BY series, date ORDER BY since) AS so_far
    FROM votes
), valid AS (
    SELECT series, date, since, [v FOR v IN so_far IF v.until > since] AS votes FROM ballots
), tallies AS (
    SELECT *, [a FOR a IN votes IF [b FOR b IN votes IF store.agree(a.unit, a.value, b.value)
        AND store.original_of(a.source) <> store.original_of(b.source)] <> []] AS confirmed
    FROM valid
), results AS (
    SELECT series, date, since, list_sort([v.source FOR v IN votes
        IF v.kind = 'fetch' AND NOT list_contains(confirmed, v) AND [c FOR c IN confirmed
            IF c.precedence > v.precedence AND c.value IS DISTINCT FROM v.first_value] <> []
    ]) AS outvoted
    FROM tallies
), changes AS (
    FROM results
    QUALIFY outvoted IS DISTINCT FROM lag(outvoted) OVER (PARTITION BY series, date ORDER BY since)
)
SELECT series, date, outvoted, lead(since) OVER in_turn AS until,
    CASE WHEN row_number() OVER in_turn > 1 THEN since END AS since
FROM changes WINDOW in_turn AS (PARTITION BY series, date ORDER BY changes.since);

-- The one as-of rule: a row stands from when it is available, unless its source is outvoted, or a
-- better source or a later quote of its own source has already spoken, until the next that stands.
CREATE OR REPLACE VIEW observation_spans AS
WITH standing AS (
    FROM store.dated_observations LEFT JOIN store.voting_periods USING (series, date)
    WHERE list_contains(outvoted, source) IS NOT TRUE
    QUALIFY precedence = min(precedence) OVER (
            PARTITION BY series, date, since ORDER BY available_at, observation_id)
        AND (stamp IS NULL OR stamp = max(stamp) OVER (
            PARTITION BY series, date, since, source ORDER BY available_at, observation_id))
)
SELECT series, date, value, source, greatest(s.available_at, since) AS available_at,
    least(until, lead(s.available_at) OVER (
        PARTITION BY series, date, since ORDER BY s.available_at, observation_id)) AS replaced_at
FROM standing s
QUALIFY (replaced_at <= since OR s.available_at >= until) IS NOT TRUE;

CREATE OR REPLACE VIEW observations AS
SELECT series, date, value, source, available_at FROM observation_spans WHERE replaced_at IS NULL;

-- A quote stands for good from its minute. Two share a minute only after a withdrawal is undone.
CREATE OR REPLACE VIEW quotes AS
SELECT series, date, value, source, available_at FROM store.all_observations
WHERE withdrawn_at IS NULL AND is_quote
QUALIFY observation_id = min(observation_id) OVER (PARTITION BY series, available_at);

-- Text of ten characters is a bare date, which means 06:00 as on the command line.
CREATE OR REPLACE MACRO origin_of(moment) AS
CASE WHEN length(moment::VARCHAR) <= 10 THEN moment::TIMESTAMP + INTERVAL 6 HOUR
     ELSE moment::TIMESTAMP END;

CREATE OR REPLACE MACRO observations_as_of(moment) AS TABLE
SELECT series, date, value, source, available_at FROM observation_spans
WHERE available_at <= origin_of(moment)
    AND (replaced_at IS NULL OR replaced_at > origin_of(moment));

CREATE OR REPLACE VIEW daily AS
WITH prices AS (
    SELECT date,
        max(value) FILTER (series = 'antam_sell') AS antam_sell,
        max(value) FILTER (series = 'antam_buyback') AS antam_buyback,
        max(value) FILTER (series = 'usd_idr_sell') AS usd_idr_sell,
        max(value) FILTER (series = 'usd_idr_buy') AS usd_idr_buy,
        max(value) FILTER (series = 'usd_idr_jisdor') AS usd_idr_jisdor,
        max(value) FILTER (series = 'gold_lbma_pm') AS gold_lbma_pm,
        max(value) FILTER (series = 'gold_spot_close') AS gold_spot_close,
        max(value) FILTER (series = 'gold_futures_close') AS gold_futures_close
    FROM observations WHERE series NOT IN ('inflation_yoy', 'bi_rate', 'bi_7day_repo')
    GROUP BY date
), rates AS (
    SELECT series, available_at::DATE AS known_on,
        arg_max(value, (date, available_at)) AS value, max(date) AS date
    FROM observation_spans
    -- A value that was replaced in the moment when it became available never stood.
    WHERE series IN ('inflation_yoy', 'bi_rate') AND replaced_at IS DISTINCT FROM available_at
    GROUP BY ALL
), newest_rates AS (
    SELECT * FROM rates QUALIFY date = max(date) OVER (PARTITION BY series ORDER BY known_on)
)
SELECT p.*, i.value AS inflation_yoy, b.value AS bi_rate
FROM prices p
ASOF LEFT JOIN (FROM newest_rates WHERE series = 'inflation_yoy') i ON p.date >= i.known_on
ASOF LEFT JOIN (FROM newest_rates WHERE series = 'bi_rate') b ON p.date >= b.known_on;

CREATE OR REPLACE VIEW quarantine AS
SELECT q.quarantine_id, q.series, q.source, q.raw, q.reason, q.date, q.value, q.load_id
FROM store.quarantine q JOIN store.loads l USING (load_id)
WHERE q.resolution IS NULL AND l.withdrawn_at IS NULL;
