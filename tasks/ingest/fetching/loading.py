"""From what a source said to the warehouse, through the checks that only collected values need."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime

from schemas.readings import BadRow, Reading
from schemas.series import ANTAM_BARS, SIMULATED_SOURCE, select_unwanted
from schemas.settings import Settings
from tasks.ingest.fetching.contract import is_plausible
from tasks.ingest.quality.intake import Admission, admit
from tasks.ingest.quality.jumps import find_jumps
from tasks.ingest.quality.lone_jumps import find_confirmed, find_lone_jumps
from tasks.ingest.quality.undated import find_repeats
from warehouse.connection import Warehouse
from warehouse.loads import start_load
from warehouse.observations import read_standing
from warehouse.quarantine import resolve_quarantined


def find_unwanted(settings: Settings) -> set[str]:
    watched = [alert.series for alert in settings.alerts.prices]
    return select_unwanted(settings.catalogue, [*settings.targets, *settings.drivers, *watched])


@dataclass(frozen=True)
class Batch:
    """What came together, in one collection or one reading of the kept replies."""

    warehouse: Warehouse
    settings: Settings
    at: datetime
    # Every source's readings, by which each one's are judged.
    peers: Sequence[Reading] = ()

    def load(
        self,
        name: str,
        readings: Sequence[Reading],
        bad_rows: Sequence[BadRow],
        received_at: datetime,
    ) -> tuple[Admission, dict[Reading, date]]:
        """Returns what was admitted, and what was left out as perhaps an earlier day's."""
        unwanted, custom = find_unwanted(self.settings), self.settings.sources.custom
        readings = [r for r in readings if r.series not in unwanted or r.source in custom]
        bad_rows = [row for row in bad_rows if row.series not in unwanted or row.source in custom]
        repeats = find_repeats(self.warehouse, readings, self.peers)
        readings = [reading for reading in readings if reading not in repeats]
        lone = find_lone_jumps(self.warehouse, readings, self.peers, received_at.date())
        waiting = {row.reading for row in lone if row.reading}
        left_out = waiting | self._find_doubtful_bars(readings, waiting)
        kept = [reading for reading in readings if reading not in left_out]
        admission = self._admit(name, kept, [*bad_rows, *lone], received_at)
        for reading in waiting:
            if reading.date == max(r.date for r in readings if r.series == reading.series):
                admission.held_series.add(reading.series)
        return admission, repeats

    def accept_confirmed(self) -> None:
        """Store the prices that were waiting for what this batch brought."""
        for quarantine_id, reading in list(find_confirmed(self.warehouse)):
            resolve_quarantined(self.warehouse, quarantine_id, "confirmed")
            self._admit(reading.source, [reading], [], self.at)

    def _find_doubtful_bars(
        self, readings: Sequence[Reading], waiting: set[Reading]
    ) -> set[Reading]:
        """The other weights of each list whose 1 g price is held back. They are not stored."""
        bar_series = set(ANTAM_BARS.values())
        if not (bars := [reading for reading in readings if reading.series in bar_series]):
            return set()
        grams = [r for r in readings if r.series == "antam_sell" and is_plausible(r)]
        standing = read_standing(self.warehouse, "antam_sell")
        jumps = find_jumps(self.settings.catalogue["antam_sell"], grams, standing)
        doubted = {
            (gram.date, gram.source, gram.stamp)
            for at, gram in enumerate(grams)
            if at in jumps or gram in waiting
        }
        return {bar for bar in bars if (bar.date, bar.source, bar.stamp) in doubted}

    def _admit(
        self,
        name: str,
        readings: Sequence[Reading],
        bad_rows: Sequence[BadRow],
        received_at: datetime,
    ) -> Admission:
        """The load is recorded last, and only if it brought something; most bring nothing."""
        if not readings and not bad_rows:
            return Admission()
        if self.settings.sources.is_simulated:
            readings = [replace(reading, source=SIMULATED_SOURCE) for reading in readings]
            bad_rows = [replace(row, source=SIMULATED_SOURCE) for row in bad_rows]
        admission = admit(
            self.warehouse,
            self.settings.catalogue,
            self.warehouse.next_id("loads", "load_id"),
            readings,
            bad_rows,
            received_at=received_at,
            batch_at=self.at,
        )
        if admission.added.total() or admission.quarantined:
            start_load(self.warehouse, "fetch", name)
        return admission
