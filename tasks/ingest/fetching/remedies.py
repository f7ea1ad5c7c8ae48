"""What the user can do about a source that failed."""

from tasks.ingest.fetching.contract import Source
from warehouse.checks import Outcome

_BUILT_IN: dict[Outcome, str] = {
    "blocked": "emas does not work around a block. Import a saved copy with `emas import`, or add "
    "another address as [sources.custom.NAME].",
    "down": "The next run will ask again. If it lasts, check the network and {address}.",
    "changed_layout": "Check {address}, and report it with `emas doctor --report FILE`. Once the "
    "parser is fixed, run `emas reparse`.",
    "stale": "Load newer values with `emas import`.",
}
_CUSTOM: dict[Outcome, str] = _BUILT_IN | {
    "blocked": "Check the password or token in {address}. emas does not work around a block.",
    "changed_layout": "Correct [sources.custom.{site}], where each flag of `emas import` is a key, "
    "then run `emas reparse`.",
}


def advise(source: Source, outcome: Outcome) -> str:
    address = "sources.custom.{}.url" if source.is_custom else "sources.{}.base_url"
    remedy = (_CUSTOM if source.is_custom else _BUILT_IN)[outcome]
    return remedy.format(site=source.site, address=address.format(source.site))
