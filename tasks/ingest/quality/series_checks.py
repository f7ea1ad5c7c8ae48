"""Great Expectations' checks on whole series, with Data Docs of the latest run."""

import os
import shutil
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from importlib import import_module
from pathlib import Path

import pandas as pd

from schemas.common.clock import JAKARTA
from schemas.errors import EmasError
from schemas.series import Catalogue
from schemas.settings import Settings
from tasks.ingest.quality.measures import Measure, take_measures
from warehouse.checks import QualityCheck
from warehouse.connection import Warehouse
from warehouse.observations import read_revisions


@dataclass(frozen=True)
class CheckedSeries:
    checks: list[QualityCheck]
    # The Data Docs, file by file, since a cluster's worker cannot write to the home.
    docs: dict[str, bytes]

    def __str__(self) -> str:
        return f"{sum(check.is_passed for check in self.checks)} of {len(self.checks)} passed."

    def write_docs(self, folder: Path) -> None:
        """Drafted beside the last docs and then put in their place, so that nothing piles up."""
        if not self.docs:
            return
        # Great Expectations only logs an error in drawing a page, and leaves that page empty.
        if not self.docs.get("index.html"):
            raise EmasError("Great Expectations could not draw them, so the last ones are kept")
        draft = folder.absolute().with_name(f".{folder.name}.draft")
        shutil.rmtree(draft, ignore_errors=True)
        for name, content in self.docs.items():
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(content)
        if folder.exists():
            shutil.rmtree(folder)
        draft.replace(folder)


def prepare_checks(
    warehouse: Warehouse, settings: Settings, spans: pd.DataFrame, as_of: datetime
) -> Callable[[], CheckedSeries]:
    """The checks of what was known at `as_of`, bound to their data for a worker to run."""
    series, standing = list(spans["series"].unique()), spans[spans["replaced_at"].isna()]
    revisions = read_revisions(warehouse, series)
    return partial(check_series, standing, revisions, settings.catalogue, series, as_of)


def check_series(
    values: pd.DataFrame,
    revisions: pd.DataFrame,
    catalogue: Catalogue,
    series_in_use: Sequence[str],
    as_of: datetime,
) -> CheckedSeries:
    """`values` stand at `as_of`; `revisions` are all sources' rows. Empty series are skipped."""

    def known(rows: pd.DataFrame) -> pd.DataFrame:
        kept = rows[rows["series"].isin(series_in_use) & (rows["available_at"] <= as_of)]
        return kept.astype({"date": "datetime64[us]"})

    if values.empty or not (
        measures := list(take_measures(known(values), known(revisions), catalogue, as_of))
    ):
        return CheckedSeries([], {})
    with tempfile.TemporaryDirectory() as folder:
        verdicts = _validate(measures, as_of, Path(folder))
        files = filter(Path.is_file, Path(folder).rglob("*"))
        docs = {file.relative_to(folder).as_posix(): file.read_bytes() for file in files}
    checks = [
        QualityCheck(measure.check_name, measure.series, is_passed, _explain(measure, is_passed))
        for measure, is_passed in zip(measures, verdicts, strict=True)
    ]
    return CheckedSeries(checks, docs)


def _validate(measures: Sequence[Measure], as_of: datetime, docs_dir: Path) -> list[bool]:
    """One table with a column for each measure, since every validation has a large fixed cost."""
    # The Data Docs show times in the zone of TZ, and fail on one that has no name, such as WIB-7.
    os.environ.update(GX_ANALYTICS_ENABLED="false", TZ=JAKARTA.key)
    gx = import_module("great_expectations")
    from great_expectations.core import RunIdentifier
    from great_expectations.data_context.types import base
    from great_expectations.expectations.core.expect_column_values_to_be_between import (
        ExpectColumnValuesToBeBetween,
    )

    site = {
        "class_name": "SiteBuilder",
        "show_how_to_buttons": False,
        "store_backend": {
            "class_name": "TupleFilesystemStoreBackend",
            "base_directory": str(docs_dir),
        },
        "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
    }
    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        data_docs_sites={"emas": site},
        progress_bars=base.ProgressBarsConfig(globally=False),
        analytics_enabled=False,
    )
    context = gx.get_context(project_config=config, mode="ephemeral")
    columns = {f"{m.series} {m.check_name}: {m.label}": m for m in measures}
    expectations = [
        ExpectColumnValuesToBeBetween(column=column, min_value=m.lowest, max_value=m.highest)
        for column, m in columns.items()
    ]
    asset = context.data_sources.add_pandas("warehouse").add_dataframe_asset("recent measures")
    validation = gx.ValidationDefinition(
        name="series",
        data=asset.add_batch_definition_whole_dataframe("all"),
        suite=context.suites.add(gx.ExpectationSuite("series", expectations)),
    )
    table = pd.DataFrame({column: m.by_date.astype(float) for column, m in columns.items()})
    outcome = context.validation_definitions.add(validation).run(
        batch_parameters={"dataframe": table.set_axis(table.index.astype(str))},
        run_id=RunIdentifier(run_name=f"as of {as_of:%Y-%m-%d %H.%M}"),
    )
    context.build_data_docs()
    verdicts = {
        result.expectation_config.kwargs["column"]: bool(result.success)
        for result in outcome.results
        if result.expectation_config
    }
    return [verdicts[column] for column in columns]


def _explain(measure: Measure, is_passed: bool) -> str:
    values, lowest, highest = measure.by_date, measure.lowest, measure.highest
    limits = {"at least": lowest, "at most": highest}
    allowed = " and ".join(f"{word} {at:g}" for word, at in limits.items() if at is not None)
    subject = f"{measure.series}, {measure.label}"
    if is_passed:
        span = " to ".join(dict.fromkeys(f"{at:,.6g}" for at in (values.min(), values.max())))
        return f"{subject}: {span}; it should be {allowed}."
    excess = (values - values.clip(lowest, highest)).abs()
    worst, count = int(excess.argmax()), int((excess > 0).sum())
    day, value = values.index[worst], values.iloc[worst]
    others = f" {count} dates are out of bounds." if count > 1 else ""
    return f"{subject}: {value:,.6g} on {day:%Y-%m-%d}; it should be {allowed}.{others}"
