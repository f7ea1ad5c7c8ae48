-- Where sources differ, and Antam's price for each weight.

CREATE OR REPLACE VIEW source_disagreements AS
WITH last_words AS (
    SELECT series, date, source, value FROM store.dated_observations
    QUALIFY row_number() OVER (PARTITION BY series, date, source
        ORDER BY stamp DESC NULLS LAST, available_at DESC, observation_id DESC) = 1
)
SELECT series, date, o.value, o.source, w.value AS other_value, w.source AS other_source,
    100 * (w.value - o.value) / greatest(abs(o.value), abs(w.value)) AS difference_pct
FROM observations o JOIN last_words w USING (series, date)
WHERE w.source <> o.source AND w.value <> o.value;

-- A bar belongs to one posting of the list. It is left out when its source's 1 g price is not the
-- one that stands, since the list was then revised or is in doubt.
CREATE OR REPLACE MACRO antam_bar_prices_as_of(moment) AS TABLE
WITH prices AS (
    FROM observations_as_of(moment) WHERE series = 'antam_sell' OR starts_with(series, 'antam_bar_')
), own_grams AS (
    SELECT date, source, arg_max(value, (available_at, observation_id)) AS value
    FROM observation_history WHERE series = 'antam_sell' AND available_at <= origin_of(moment)
    GROUP BY date, source
)
SELECT p.date,
    coalesce(try_cast(replace(regexp_extract(p.series, '^antam_bar_([0-9_]+)g$', 1), '_', '.')
        AS DOUBLE), 1) AS grams,
    round(p.value)::BIGINT AS price_idr, p.source, p.available_at
FROM prices p
JOIN prices gram ON gram.series = 'antam_sell' AND gram.date = p.date
LEFT JOIN own_grams own ON own.date = p.date AND own.source = p.source
WHERE p.series = 'antam_sell' OR (regexp_full_match(p.series, 'antam_bar_[0-9_]+g')
    AND coalesce(own.value = gram.value, true));

CREATE OR REPLACE VIEW antam_bar_prices AS FROM antam_bar_prices_as_of('9999-01-01');
