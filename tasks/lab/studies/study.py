"""A whole study of one series: read it, compare the models, and write the page and the workbook."""

import json
import platform
import shlex
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from schemas.home import Home
from tasks.forecast.fingerprint import code_version, digest_of, library_versions
from tasks.inform.report.export import write_workbook
from tasks.inform.wording import Wording
from tasks.lab.studies.chapter import Chapter, format_number
from tasks.lab.studies.contract import TEXTS, Comparison
from tasks.lab.studies.design import Design
from tasks.lab.studies.experiment import PROTOCOLS, Experiment, run_experiment
from tasks.lab.studies.frequency import find_frequency, lay_out
from tasks.lab.studies.inputs import Data, read_source
from tasks.lab.studies.page import write_page
from warehouse.files import replacing


def run_study(home: Home, data: Data, design: Design, out: Path | None) -> dict[str, Any]:
    words = Wording(design.language, TEXTS)
    source = read_source(home, data, design, words)
    frequency = find_frequency(next(iter(source.observed.values()))[0], design)
    table, folds, notes = lay_out(source.observed, frequency, design, words)
    contenders = design.choose_contenders({"training_rows": 0, **frequency.model_defaults})
    if table.drivers and not any(model.reads_drivers for model, _ in contenders):
        notes.append(words("drivers_unread"))
    if out:
        # Before the fits, which can take minutes.
        out.mkdir(parents=True, exist_ok=True)
    found = run_experiment(
        table, folds, contenders, design.seeds, design.horizon or frequency.horizon
    )
    notes += [words("failed", model=name, cause=of) for name, of in found.failures.items()]
    sizes = {"n_train": len(found.training), "n_test": len(table) - len(found.training)}
    summary = words(
        "summary",
        **sizes,
        name=table.target.id,
        source=source.name,
        count=len(table),
        periods=words(f"{frequency.name}s"),
        first=table.dates[0],
        last=table.dates[-1],
        test_from=table.dates[sizes["n_train"]],
    )
    record = {
        "frequency": frequency.name,
        **sizes,
        "n_folds": len(folds),
        "summary": summary + words("summary_folds", folds=len(folds)) * (len(folds) > 1),
        "warnings": source.notes + notes,
        "scores": [score for protocol in PROTOCOLS for score in found.score(protocol)],
        "failures": found.failures,
        "fits": {name: of.fitted.describe() for name, of in found.outcomes.items()},
        "forecasts": list(found.list_forecasts()),
    }
    if out:
        file = str(data) if isinstance(data, str | Path) else None
        _write_files(out, Chapter(found, words), record, _describe_settings(found, design, file))
    return record


def _describe_settings(found: Experiment, design: Design, file: str | None) -> dict[str, Any]:
    """All that is needed to get the same figures again."""
    table = found.table
    columns = [table.dates, table.values, *(driver.values for driver in table.drivers.values())]
    return {
        "command": shlex.join(["emas", "study", *filter(None, [file]), *design.as_flags()]),
        "options": design.model_dump(),
        "models": {name: of.params.model_dump() for name, of in found.outcomes.items()},
        "data_digest": digest_of([column.tobytes() for column in columns]),
        "versions": {"emas": code_version(), "python": platform.python_version()}
        | library_versions(),
    }


def _write_files(
    out: Path, chapter: Chapter, record: dict[str, Any], settings: dict[str, Any]
) -> None:
    words, table, sections = chapter.words, chapter.found.table, chapter.write(record["scores"])
    versions = [
        {words("software"): name, words("version"): of} for name, of in settings["versions"].items()
    ]
    notes = (words("versions_note"), settings["command"])
    sections[words("reproducing")] = [Comparison(words("versions_title"), versions, notes)]
    tables = enumerate((of for section in sections.values() for of in section), start=1)
    # Excel allows a sheet's name 31 characters.
    sheets = {f"{at} {of.title}"[:31]: pd.DataFrame(of.rows) for at, of in tables}
    sheets[words("forecasts")] = pd.DataFrame(record["forecasts"])
    columns = {table.target.id: table.values} | {id: of.values for id, of in table.drivers.items()}
    sheets[words("data")] = pd.DataFrame({words("date"): table.dates.astype(str), **columns})
    with replacing(out / "study.xlsx") as workbook, replacing(out / "settings.json") as file:
        write_workbook(sheets, workbook)
        file.write_text(json.dumps(settings, indent=2) + "\n", "utf-8")
        title, notes = (
            words("title", name=table.target.id),
            (record["summary"], *record["warnings"]),
        )
        write_page(
            out / "study.html", title, notes, sections, words, partial(format_number, words=words)
        )
