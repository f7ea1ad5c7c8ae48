"""`emas run` and `emas demo`."""

from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from flows.api import Emas
from flows.commands.buying import print_holdings
from flows.commands.options import AsOf, Horizon, Models, Targets
from schemas.common.names import read_names
from schemas.home import Home
from schemas.mode import Mode
from tasks.inform.wording import read_wording

if TYPE_CHECKING:
    from tasks.run.life_cycle import RunRequest


class CommandEmas(Emas):
    """Runs a flow in the command's own process, and prints what came of it."""

    def _launch(self, request: "RunRequest", flow_name: str, parameters: dict[str, Any]) -> int:
        from flows.commands.summary import print_run
        from flows.launch import launch

        run_id = launch(request, flow_name, **parameters)
        print_run(request.home, run_id, request.settings.horizon)
        return run_id


def demo(targets: Targets = None, models: Models = None, horizon: Horizon = None) -> None:
    """Run the whole pipeline offline, on a simulated market.

    The real scrapers read it from a local server. It takes a few minutes, and works in a home of
    its own, EMAS_HOME/demo, which it rebuilds each time.
    """
    from tasks.lab.simulation.demo import demo_market, write_example_holdings

    home = Home(Home.locate().root / "demo")
    emas = CommandEmas(home.root)
    with demo_market(home) as morning:
        emas.run(targets, models, horizon=horizon, as_of=morning)
        # A refresh covers the default targets, which a narrowed demo may not have collected.
        if targets is None:
            _refresh_demo(home)
        ledger = write_example_holdings(home, morning.date())
        if targets is None or {"antam_sell", "antam_buyback"} <= {*(read_names(targets) or ())}:
            print("\nAn invented ledger, with a sale, a second brand and savings:\n")
            print_holdings(emas.holdings(ledger), read_wording(home))
    _suggest_commands(home, morning.date(), ledger)


def _refresh_demo(home: Home) -> None:
    """Forecast the next price again, since Antam may have posted since the morning's run."""
    from flows.commands.summary import print_run
    from tasks.run.in_process import refresh
    from tasks.run.life_cycle import request_run

    if run := refresh(request_run(home, Mode("intraday")), fetch=False):
        print("\nThat was the morning's run. The next price, from the world price of this hour:\n")
        print_run(home, run.record.run_id)


def _suggest_commands(home: Home, today: date, ledger: Path) -> None:
    in_a_week = today + timedelta(weeks=1)
    print(
        f'\nAll of these prices are simulated. Set EMAS_HOME="{home.root}" and try:',
        "emas price --grams 10",
        f"emas odds antam_sell --above 2.500.000 --by {in_a_week}",
        f'emas holdings "{ledger}"',
        'emas sql "FROM skill_by_hour"',
        "emas report",
        sep="\n  ",
    )


def run(
    as_of: AsOf = None,
    fetch: Annotated[bool, typer.Option(help="Collect from the sources first.")] = True,
    targets: Targets = None,
    models: Models = None,
    horizon: Horizon = None,
) -> None:
    """Collect prices, retrain every model and issue forecasts.

    The first run also backtests the last five years, which takes some minutes. A flag that you
    leave out takes its value from the settings. Naive is always included.
    """
    CommandEmas().run(targets, models, horizon=horizon, as_of=as_of, fetch=fetch)
