"""Runs the doctor's checks in order, and packs what they saw into a bug report."""

import json
import platform
import traceback
import zipfile
from dataclasses import asdict, dataclass, field, replace
from importlib.metadata import distributions, version
from pathlib import Path
from tempfile import TemporaryDirectory

from schemas.common.addresses import hide_secrets
from schemas.errors import EmasError
from schemas.home import Home
from schemas.settings import Settings
from tasks.inform.doctor import installation
from tasks.inform.doctor.installation import Check, StoredDates
from tasks.inform.doctor.sources import ask_each_source, check_values, judge_attempt
from tasks.inform.doctor.targets import check_target
from tasks.ingest.fetching.archive import list_replies
from tasks.ingest.fetching.chains import Attempt, verify_attempt
from warehouse.files import replacing
from warehouse.observations import read_stored_dates
from warehouse.published import open_published
from warehouse.status import count_quarantined

# The other settings may be personal, and have no bearing on a source.
_REPORTED_SETTINGS = {"targets", "drivers", "series", "sources"}


@dataclass
class Examination:
    home: Home
    checks: list[Check] = field(default_factory=list)
    # For a bug report, by file name.
    evidence: dict[str, bytes] = field(default_factory=dict)
    secrets: set[str] = field(default_factory=set)

    @property
    def blockers(self) -> list[str]:
        """The failed checks that must be fixed. A source counts only through its targets."""
        return [c.name for c in self.checks if c.status == "failed" and c.kind != "source"]

    def to_json(self) -> str:
        checks = [asdict(check) for check in self.checks]
        return json.dumps({"is_fit_to_run": not self.blockers, "checks": checks}, indent=2)


def examine(home: Home) -> Examination:
    found = Examination(home, [installation.check_home(home)])
    try:
        settings = installation.load_checked_settings(home)
    except (EmasError, OSError) as error:
        remedy = "Correct it and run `emas doctor` again. Until then no source is asked."
        found.checks.append(Check("installation", "settings", "failed", str(error), remedy))
        return found
    found.secrets = installation.list_secrets(settings)
    found.checks.append(installation.check_settings(home, settings))
    found.checks.append(installation.check_secrets(home, settings))

    with TemporaryDirectory(prefix="emas-doctor-") as folder:
        attempts = ask_each_source(settings, Path(folder))
        for reply in list_replies(Path(folder)):
            found.evidence[f"replies/{reply.source}/{reply.path.stem}"] = reply.read()
    warehouse_check, stored, attempts = _consult_warehouse(home, attempts)
    answers = [judge_attempt(attempt, settings) for attempt in attempts]
    found.checks += [
        warehouse_check,
        *(answer.check for answer in answers),
        *check_values(answers, settings.catalogue),
        *(check_target(target, settings, answers, stored) for target in settings.targets),
    ]
    found.checks = [replace(c, detail=_hide(c.detail, found.secrets)) for c in found.checks]
    found.evidence |= _list_evidence(settings, attempts)
    return found


def _consult_warehouse(
    home: Home, attempts: list[Attempt]
) -> tuple[Check, StoredDates, list[Attempt]]:
    """Return the warehouse's check, its stored dates, and the attempts verified against it."""
    try:
        if not home.published_file.exists():
            return installation.check_warehouse({}, 0), {}, attempts
        with open_published(home) as warehouse:
            stored = read_stored_dates(warehouse)
            check = installation.check_warehouse(stored, count_quarantined(warehouse))
            return check, stored, [verify_attempt(warehouse, attempt) for attempt in attempts]
    except (EmasError, OSError) as error:
        remedy = "Do as it says, or bring back a backup with `emas restore FILE`."
        return Check("installation", "warehouse", "failed", str(error), remedy), {}, attempts


def _hide(text: str, secrets: set[str]) -> str:
    return hide_secrets(text.encode(errors="replace"), secrets).decode()


def _list_evidence(settings: Settings, attempts: list[Attempt]) -> dict[str, bytes]:
    texts = {
        f"tracebacks/{attempt.source.name}.txt": "".join(traceback.format_exception(attempt.error))
        for attempt in attempts
        if attempt.error
    }
    texts["settings.json"] = settings.model_dump_json(
        indent=2, include=_REPORTED_SETTINGS, exclude={"sources": {"contact"}}
    )
    return {name: text.encode(errors="replace") for name, text in texts.items()}


def write_report(found: Examination, path: Path) -> None:
    """A zip file of the checks, replies, tracebacks, source settings and versions."""
    packages = sorted({f"{package.name} {package.version}" for package in distributions()})
    system = f"emas {version('emas')}, Python {platform.python_version()}, {platform.platform()}"
    files = {
        "checks.json": found.to_json().encode(),
        "versions.txt": "\n".join([system, *packages, ""]).encode(),
        **found.evidence,
    }
    with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED) as report:
        for name, content in files.items():
            # A path would give away the user's name.
            if not name.startswith("replies/"):
                content = content.replace(bytes(found.home.root), b"$EMAS_HOME")
                content = content.replace(bytes(Path.home()) + b"/", b"~/")
            report.writestr(name, hide_secrets(content, found.secrets))
