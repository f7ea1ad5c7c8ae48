"""A whole study of one series: read it, compare the models, and write the page and the workbook."""

import json
import platform
import shlex
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd

from schemas.home import Home
from tasks.forecast.fingerprint import code_version, data_fingerprint, library_versions
from tasks.inform.report.export import write_workbook
from tasks.inform.wording import Wording
from tasks.lab.studies.chapter import format_number, write_chapter
from tasks.lab.studies.contract import TEXTS, Comparison
from tasks.lab.studies.design import Design
from tasks.lab.studies.experiment import PROTOCOLS, Experiment, run_experiment
from tasks.lab.studies.frequency import find_frequency, lay_out
from tasks.lab.studies.inputs import Data, read_source
from tasks.lab.studies.page import write_page
from warehouse.files import replacing

_SHEET_NAME_LETTERS = 31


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
    horizon, cut = design.horizon or frequency.horizon, folds[-1].test.start
    found = run_experiment(table, folds, contenders, design.seeds, horizon)
    notes += [words("failed", model=name, cause=of) for name, of in found.failures.items()]
    sizes = {"n_train": cut, "n_test": len(table) - cut, "n_folds": len(folds)}
    names = {"name": table.target.id, "source": source.name, "periods": words(f"{frequency.name}s")}
    dates = {"first": table.dates[0], "last": table.dates[-1], "test_from": table.dates[cut]}
    summary = words("summary", count=len(table), **sizes, **names, **dates)
    record = {
        "frequency": frequency.name,
        **sizes,
        "summary": summary + words("summary_folds", **sizes) if len(folds) > 1 else summary,
        "warnings": source.notes + notes,
        "scores": found.scores(),
        "failures": found.failures,
        "fits": {name: of.fitted.describe() for name, of in found.outcomes.items()},
        "forecasts": list(found.list_forecasts()),
    }
    if out:
        file = [str(data)] if isinstance(data, str | Path) else []
        command = shlex.join(["emas", "study", *file, *design.as_flags()])
        _write_files(out, found, record, command, words)
    return record


def _write_files(
    out: Path, found: Experiment, record: dict[str, Any], command: str, words: Wording
) -> None:
    table, sections = found.table, write_chapter(found, words)
    columns = {table.target.id: table.values} | {id: of.values for id, of in table.drivers.items()}
    data = pd.DataFrame({words("date"): table.dates.astype(str), **columns})
    versions = {"emas": code_version(), "python": platform.python_version()} | library_versions()
    settings = {
        "command": command,
        "models": {name: of.params.model_dump() for name, of in found.outcomes.items()},
        "data_digest": data_fingerprint(data),
        "versions": versions,
    }
    listed = [{words("software"): name, words("version"): of} for name, of in versions.items()]
    notes = (words("versions_note"), command)
    sections[words("reproducing")] = [Comparison(words("versions_title"), listed, notes)]
    tables = enumerate(chain(*sections.values()), start=1)
    sheets = {f"{at} {of.title}"[:_SHEET_NAME_LETTERS]: pd.DataFrame(of.rows) for at, of in tables}
    for protocol in PROTOCOLS:
        tested = data.iloc[found.test_rows.ravel(), :2]
        sheets[words(protocol)] = tested.assign(**found.mean_forecasts(protocol))
    sheets |= {words("forecasts"): pd.DataFrame(record["forecasts"]), words("data"): data}
    title, lead = words("title", name=table.target.id), [record["summary"], *record["warnings"]]
    with replacing(out / "study.xlsx") as workbook, replacing(out / "settings.json") as file:
        write_workbook(sheets, workbook)
        file.write_text(json.dumps(settings, indent=2) + "\n", "utf-8")
        format_cell = partial(format_number, words=words)
        write_page(out / "study.html", title, lead, sections, words, format_cell)
