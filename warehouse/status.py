"""What `emas status` shows."""

from datetime import datetime

from warehouse.connection import Record, Warehouse


def read_last_values(warehouse: Warehouse) -> list[Record]:
    return warehouse.records(
        """
        SELECT series, date, value, unit, source, stale_after_days
        FROM (FROM observations UNION ALL FROM quotes) JOIN series USING (series)
        WHERE unit <> 'IDR/bar'
        QUALIFY row_number() OVER (PARTITION BY series ORDER BY date DESC, available_at DESC) = 1
        ORDER BY series
        """
    )


def read_latest_outcomes(warehouse: Warehouse) -> list[Record]:
    return warehouse.records(
        """
        SELECT source, outcome, checked_at, new_rows, message FROM source_checks
        QUALIFY row_number() OVER (PARTITION BY source ORDER BY run_id DESC, checked_at DESC) = 1
        ORDER BY source
        """
    )


def read_last_runs(warehouse: Warehouse) -> list[Record]:
    """The last five runs. Of the hourly refreshes, only the newest counts."""
    return warehouse.records(
        """
        SELECT run_id, kind, as_of, status, array_to_string(problems, ' ') AS problems
        FROM runs
        QUALIFY kind <> 'intraday' OR run_id = max(run_id) OVER (PARTITION BY kind)
        ORDER BY run_id DESC LIMIT 5
        """
    )


def read_run_ages(warehouse: Warehouse, moment: datetime) -> list[Record]:
    """Of each kind, the newest real run that did not fail."""
    return warehouse.records(
        "SELECT kind, max(started_at) AS started_at, "
        "date_diff('second', max(started_at), ?) AS age_seconds "
        "FROM store.ranked_runs WHERE counts_for_schedule GROUP BY kind ORDER BY kind",
        [moment],
    )


def read_forecasting_models(warehouse: Warehouse) -> list[Record]:
    query = "SELECT target, model, as_of FROM store.newest_paths(NULL) WHERE kind = 'live'"
    return warehouse.records(query)


def read_failed_quality_checks(warehouse: Warehouse) -> list[Record]:
    """The failed checks of the latest run that made any."""
    return warehouse.records(
        """
        SELECT run_id, check_name, series, message FROM quality_checks
        WHERE NOT is_passed AND run_id = (
            SELECT max(run_id) FROM quality_checks JOIN store.ranked_runs USING (run_id)
            WHERE NOT is_sidelined)
        ORDER BY check_name, series
        """
    )


def count_quarantined(warehouse: Warehouse) -> int:
    return int(warehouse.value("SELECT count(*) FROM quarantine"))
