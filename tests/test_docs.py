"""The docs' links lead somewhere, and their commands exist and, where they can, run."""

import re
import shlex
from datetime import date, datetime
from importlib.util import find_spec
from urllib.parse import unquote, urlsplit

import pytest
import typer
from markdown_it import MarkdownIt

from flows.cli import app
from schemas.common import clock
from tests.clock import clock_from
from tests.commands import ROOT, call
from tests.markets import fill_with_market, market
from tests.running import run_daily

PAGES = sorted([*ROOT.glob("README*.md"), *ROOT.glob("docs/**/*.md")])
COMMANDS = typer.main.get_command(app).commands
# These need no network, no Prefect server and no file but the example ledger.
RUNNABLE = {"alerts", "backup", "export", "forecast", "holdings", "odds", "price", "quarantine"}
RUNNABLE |= {"report", "site", "sql", "status", "withdraw", "explain"}
# A placeholder, a variable, a number that names a stored row, or a message to send.
NEEDS_MORE = re.compile(r"[A-Z]{2,}[A-Z_/.]*(\.\w+)?|.*\$.*|--(test|release|dismiss|run|as-of)")
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def read_tokens(page):
    blocks = MarkdownIt("commonmark").enable("table").parse(page.read_text("utf-8"))
    return [token for block in blocks for token in (block, *(block.children or ()))]


def list_anchors(page):
    """As GitHub names the headings."""
    tokens, anchors = read_tokens(page), []
    for at, token in enumerate(tokens):
        if token.type == "heading_open":
            title = "".join(part.content for part in tokens[at + 1].children)
            anchors.append(re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-"))
    return {
        f"{name}-{anchors[:at].count(name)}".removesuffix("-0") for at, name in enumerate(anchors)
    }


def list_links(page):
    """Each link within the project, as a path and an anchor."""
    for token in read_tokens(page):
        addresses = [token.attrs[name] for name in ("href", "src") if name in token.attrs]
        if token.type.startswith("html"):
            addresses += re.findall(r'(?:href|src)="([^"]+)"', token.content)
        for link in map(urlsplit, addresses):
            if not link.scheme:
                yield (page.parent / unquote(link.path) if link.path else page), link.fragment


def list_shell_lines(page):
    for token in read_tokens(page):
        if token.type == "fence" and token.info in ("sh", "bash", "bat"):
            # A quoted query may run over several lines.
            text = token.content.replace("\\\n", " ")
            yield from re.findall(r'(?:#.*|"[^"]*"|.)+', text)


def list_snippets(page):
    spans = [token.content for token in read_tokens(page) if token.type == "code_inline"]
    return [*list_shell_lines(page), *spans]


def read_arguments(line):
    """What a line gives to `emas`, if it calls that."""
    if found := re.match(r"(?:\w+=\S+ +)*(?:\S*bin/)?emas +([a-z].*)", line, re.DOTALL):
        words = shlex.split(found[1], comments=True)
        ends = (at for at, word in enumerate(words) if word in ("|", ">", "&&", "||"))
        return words[: next(ends, None)]
    return None


@each_page
def test_no_link_is_dead(page):
    dead = [
        f"{path.name}#{anchor}"
        for path, anchor in list_links(page)
        if not path.exists() or (anchor and anchor not in list_anchors(path))
    ]
    assert dead == []


def test_the_readme_links_every_page():
    readme = ROOT / "README.md"
    assert set(PAGES) - {readme, *(path.resolve() for path, _ in list_links(readme))} == set()


@each_page
def test_every_command_flag_target_and_module_exists(page):
    targets = re.findall(r"^([a-z]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    for snippet in list_snippets(page):
        if arguments := read_arguments(snippet):
            assert arguments[0] in COMMANDS, snippet
            options = COMMANDS[arguments[0]].params
            known = {"--help", *(flag for of in options for flag in of.opts + of.secondary_opts)}
            flags = {found[1] for word in arguments if (found := re.match(r"\[?(--[\w-]+)", word))}
            assert flags <= known, snippet
        elif found := re.match(r"make ([a-z]+)", snippet):
            assert found[1] in targets, snippet
        for module in re.findall(r"python -m ((?:benchmarks|tests)[\w.]*)", snippet):
            assert find_spec(module), snippet


def is_runnable(arguments):
    name, *rest = arguments
    if name == "holdings" and rest[:1] != ["ledger.csv"]:
        return False
    if name == "withdraw" and rest[:1] and rest[0].isdigit():
        return False
    return name in RUNNABLE and not any(NEEDS_MORE.fullmatch(word) for word in rest)


@pytest.mark.slow
def test_the_commands_that_need_only_a_forecast_run(home, tmp_path, monkeypatch):
    fill_with_market(home, market(date(2022, 9, 1)), received_at=datetime(2023, 6, 30))
    targets = '"antam_sell,antam_buyback,gold_lbma_pm"'
    home.settings_file.write_text(home.settings_file.read_text().replace('"antam_sell"', targets))
    monkeypatch.setattr(clock, "read_system_clock", clock_from(datetime(2023, 6, 30, 6)))
    run_daily(home)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ledger.csv").write_text("date,grams\n2023-01-16,10\n")
    found = (read_arguments(line) for page in PAGES for line in list_shell_lines(page))
    runnable = {tuple(arguments) for arguments in found if arguments and is_runnable(arguments)}
    assert {"forecast", "holdings", "odds", "price", "sql"} <= {name for name, *_ in runnable}
    for arguments in sorted(runnable):
        call(home, *arguments)
