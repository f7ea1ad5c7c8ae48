from warehouse.format import MIGRATIONS

LATE, MISSING = "the last price is 12 posting(s) late", "the night's close is missing"
NOTES = [None, LATE, MISSING, "the night's close is still to come", f"{LATE} and {MISSING}"]


def test_each_released_interval_note_becomes_codes_and_reads_back_the_same(writer):
    (migration,) = (path for path in MIGRATIONS if path.stem == "010_reasons")
    writer.execute("CREATE TABLE store.old AS SELECT unnest(?) AS interval_note", [NOTES])
    writer.execute("DROP TABLE store.forecast_terms")
    writer.execute(migration.read_text().replace("forecast_paths", "old"))
    rows = writer.rows(
        "SELECT store.interval_note(late_postings, widening_reason), late_postings, "
        "widening_reason FROM store.old"
    )
    assert [row[0] for row in rows] == NOTES
    assert rows[-1][1:] == (12, "close_is_missing")
