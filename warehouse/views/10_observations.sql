-- What was observed, and which value stood when.

CREATE OR REPLACE VIEW series AS SELECT * FROM store.series;

CREATE OR REPLACE VIEW loads AS
SELECT l.load_id, l.kind, l.name, l.loaded_at, l.withdrawn_at, coalesce(o.n, 0) AS n
FROM store.loads l
LEFT JOIN (SELECT load_id, count(*) AS n FROM store.observations GROUP BY load_id) o USING (load_id);

CREATE OR REPLACE VIEW observation_history AS
SELECT o.series, o.date, o.value, o.source, o.available_at, o.load_id, o.observation_id
FROM store.observations o JOIN store.loads l USING (load_id)
WHERE l.withdrawn_at IS NULL;

-- The one as-of rule: a row stands from when it is available, unless a better source has
-- already spoken, until the next row that stands.
CREATE OR REPLACE VIEW observation_spans AS
WITH ranked AS (
    SELECT h.*, coalesce(list_position(s.sources, h.source), 1000) AS precedence
    FROM observation_history h LEFT JOIN store.series s USING (series)
), standing AS (
    SELECT * FROM ranked
    QUALIFY precedence = min(precedence) OVER (
        PARTITION BY series, date ORDER BY available_at, observation_id)
)
SELECT series, date, value, source, available_at,
    lead(available_at) OVER (
        PARTITION BY series, date ORDER BY available_at, observation_id) AS replaced_at
FROM standing;

CREATE OR REPLACE VIEW observations AS
SELECT series, date, value, source, available_at FROM observation_spans WHERE replaced_at IS NULL;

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
    FROM observation_spans WHERE series IN ('inflation_yoy', 'bi_rate') GROUP BY ALL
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
