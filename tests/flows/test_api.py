"""The use cases of `Emas` that write, or that the commands print."""

import json
import os

import pytest

from emas import Emas, EmasError
from tests.commands import call


def test_a_script_imports_prices_and_values_gold_as_the_commands_do(home, tmp_path):
    prices, ledger = tmp_path / "prices.csv", tmp_path / "ledger.csv"
    prices.write_text("date,sell,back\n2023-06-05,1050000,940000\n2023-06-06,1052000,942000\n")
    ledger.write_text("date,grams,total\n2023-06-05,2,2050000\n")
    emas, columns = Emas(), ["antam_sell=sell", "antam_buyback=back"]
    (tried,) = emas.import_files(prices, column=columns, dry_run=True)["files"]
    assert (tried["outcome"], home.published_file.exists()) == (
        ["4 would be added; nothing stored"],
        False,
    )
    (stored,) = emas.import_files([prices], column=columns)["files"]
    assert stored["outcome"] == ["4 added, as load 1"]

    price = emas.price(1, as_of="2023-06-07")
    assert price["list_price"] == 1_052_000
    printed = json.loads(call(home, "price", "--as-of", "2023-06-07", "--format", "json"))
    assert (printed.keys(), printed["to_pay"]) == (price.keys(), price["to_pay"])
    assert emas.holdings(ledger, as_of="2023-06-07")["total"]["worth"] == 2 * 942_000


@pytest.mark.parametrize(
    ("ask", "refusal"),
    [
        (lambda emas: emas.price("heavy"), "is not a weight"),
        (lambda emas: emas.holdings("a.csv", product="silver"), "Choose from antam"),
        (lambda emas: emas.import_files("a.csv", dates="soon"), "--dates 'soon' is unknown"),
        (lambda emas: emas.import_files("a.csv", shift_days=30), "from -7 to 7"),
        (lambda emas: emas.run(models="guess"), "guess"),
        (lambda emas: emas.backtest("2023-02-01", "2023-01-01"), "Swap them"),
    ],
)
def test_bad_arguments_raise_emas_errors(home, ask, refusal):
    with pytest.raises(EmasError, match=refusal):
        ask(Emas())


@pytest.mark.server
def test_one_script_runs_two_flows_and_keeps_its_environment(market_home, prefect_env, monkeypatch):
    for name, value in prefect_env.items():
        monkeypatch.setenv(name, value)
    emas, before = Emas(), dict(os.environ)
    ended = emas.backtest("2023-05-01", "2023-05-10", "antam_sell", "drift", horizon=1)
    assert (ended["status"], set(emas.leaderboard()["model"])) == ("ok", {"naive", "drift"})
    with pytest.raises(EmasError, match="history"):
        emas.run("antam_sell", "drift", as_of="2001-01-01", fetch=False)
    assert dict(os.environ) == before
