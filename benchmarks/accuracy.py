"""Every figure of docs/accuracy.md, from the history in EMAS_HOME, which is only read.

    emas import HISTORY
    python -m benchmarks.accuracy [SECTION ...] [--from 2020-01-01] [--to 2024-12-31]

A section that the history has no prices for says so. `chronos` installs PyTorch in an environment
of its own, and downloads amazon/chronos-2.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections import Counter
from datetime import date, datetime, time
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.drift_detection import measure_delays
from benchmarks.peers import peer_python
from benchmarks.what_if import measure_what_if
from schemas.common.clock import now
from schemas.distribution import is_held
from schemas.errors import EmasError
from schemas.home import Home
from schemas.mode import Mode, Period
from schemas.series import BUILT_IN_SERIES, GOLD_QUOTE, SELLING_PRICE_OF
from schemas.settings import AlertSettings, Settings
from tasks.forecast.evaluation.metrics import coverage_pct, interval_score, symmetric_errors_pct
from tasks.forecast.fits.plan import plan_run
from tasks.forecast.tuning.chosen import ChosenParams
from tasks.inform.answers.budget import mean_bands, measure_risk
from tasks.inform.answers.distribution import N_PATHS
from tasks.inform.answers.paths import Direction, StepDistribution, draw_paths
from tasks.inform.monitoring.alerting import replay_alerts
from tests.markets import assess_target
from warehouse.observations import read_spans
from warehouse.published import open_published

SELLING, BUYBACK, LONDON = "antam_sell", "antam_buyback", "gold_lbma_pm"
# The models that `recommended` gives weight to. `--models recommended` runs all the default ones.
MODELS = "drift,carry,parity,prophet_multi,xgboost_multi,recommended"
REFRESH_MODELS = "drift,parity,recommended"
HOURS = (11, 15, 20, 22, 6, 7)
# For each step, the moves from the last price whose odds are asked, up and down, in percent.
ASKED_MOVES_PCT = {6: (0.5, 1, 2), 25: (1, 2.5, 5), 75: (2, 5, 10)}
LARGE_MOVE_PCT = 1.5
WEEK_STEPS = 6
SPELL_POSTINGS = 12
CHRONOS_POSTINGS = 512


class MissingHistoryError(Exception):
    pass


@cache
def stored_spans():
    with open_published(Home.locate()) as warehouse:
        return read_spans(warehouse, BUILT_IN_SERIES, now())


@cache
def backtest(target, period, models, horizon=1, *, has_quotes=False):
    """With default settings. Prices after the period are hidden, so it scores none of them."""
    spans = stored_spans()
    if has_quotes and GOLD_QUOTE not in spans["series"].array:
        raise MissingHistoryError("there are no hourly quotes. Import hourly bars of spot gold.")
    spans = spans[spans["date"] <= pd.Timestamp(period.last_day)]
    spans = spans if has_quotes else spans[spans["series"] != GOLD_QUOTE]
    settings = Settings(targets=target, models=models, horizon=horizon)
    plan = plan_run(spans, settings, ChosenParams({}), now(), Mode("backtest", period))
    if plan.skipped:
        raise MissingHistoryError(plan.skipped[target])
    selling = None
    if target in SELLING_PRICE_OF:
        selling = backtest(SELLING_PRICE_OF[target], period, models, horizon, has_quotes=has_quotes)
    return assess_target(plan.targets[0], selling)


def outcomes(assessment, step=1):
    """For each origin, `recommended` at this step beside the price that came, if one did."""
    issued, plan = assessment.issued, assessment.plan
    states, bands = issued.states, issued.bands["recommended"]._asdict()
    rows = pd.DataFrame({name: band[:, step - 1] for name, band in bands.items()}).assign(
        year=pd.DatetimeIndex(states.moments).year,
        last=states.last_values,
        actual=plan.history.actuals(states.target_dates(np.array([step]))[:, 0], plan.as_of),
        **issued.chances,
    )
    return rows.dropna(subset="actual")


def errors(rows, column="value"):
    return pd.Series(symmetric_errors_pct(rows["actual"], rows[column]), rows.index)


def summarise(rows, step=1):
    """Interval scores are in logs, times 100."""
    own, naive = errors(rows).mean(), errors(rows, "last").mean()
    summary = {"n": len(rows), "independent": min(round(np.ptp(rows.index) / step) + 1, len(rows))}
    summary |= {"smape": own, "naive": naive, "ratio": own / naive}
    for level in (80, 95):
        logs = np.log(rows[["actual", f"lo{level}", f"hi{level}"]].to_numpy().T)
        summary[f"coverage{level}"] = coverage_pct(*logs)
        summary[f"score{level}"] = 100 * interval_score(*logs, level)
    return summary


def show(title, rows):
    print(f"{title}\n{pd.DataFrame(rows).round(3).to_string(index=False)}\n", flush=True)


def steps(args):
    for target, horizon in ((SELLING, 300), (LONDON, 75)):
        assessment = backtest(target, args.period, args.models, horizon)
        verdicts = assessment.scores.query("model == 'recommended'").set_index("step")["verdict"]
        show(
            f"{target} at 06:00, from daily closes",
            (
                {"step": step, **summarise(outcomes(assessment, step), step), "verdict": verdict}
                for step, verdict in verdicts.filter([1, 6, 12, 25, 75, 300]).items()
            ),
        )
        first = assessment.scores.query("step == 1")
        show("Each model at step 1", first[["model", "ratio_to_naive"]])
    first = outcomes(backtest(SELLING, args.period, args.models, 300))
    large = first[(first["value"] / first["last"] - 1).abs() > LARGE_MOVE_PCT / 100]
    if len(large):
        show(f"{SELLING}, forecast to move by over {LARGE_MOVE_PCT}%", [summarise(large)])


def hours(args):
    for target in (SELLING, BUYBACK):
        rows = []
        for hour in HOURS:
            period = Period(args.period.first_day, args.period.last_day, time(hour))
            assessment = backtest(target, period, REFRESH_MODELS, has_quotes=True)
            rows.append({"asked at": f"{hour:02}:00", **summarise(outcomes(assessment))})
        closes = outcomes(backtest(target, args.period, REFRESH_MODELS))
        show(f"{target} by hour", [*rows, {"asked at": "06:00, closes", **summarise(closes)}])


def spells(args):
    period, table = Period(args.spells_from, args.period.last_day), []
    for target in (SELLING, BUYBACK):
        assessment = backtest(target, period, REFRESH_MODELS)
        rows = outcomes(assessment)
        rows["parity"] = assessment.issued.bands["parity"].value[rows.index, 0]
        sums = {
            column: errors(rows, column).rolling(SPELL_POSTINGS).sum()
            for column in ("value", "parity", "last")
        }
        table.append(
            {
                "target": target,
                "n": len(rows),
                "said to be held": rows["p_held"].map(is_held).sum(),
                "worst ratio": (sums["value"] / sums["last"]).max(),
                "parity's worst": (sums["parity"] / sums["last"]).max(),
            }
        )
    show(f"The worst {SPELL_POSTINGS} postings from {args.spells_from}, from daily closes", table)


def london(args):
    period = Period(date(min(args.london_from), 1, 1), args.period.last_day)
    assessment, table = backtest(LONDON, period, "drift,recommended", 250), []
    for first_year in args.london_from:
        for step in (25, 75, 250):
            if (rows := outcomes(assessment, step).query(f"year >= {first_year}")).empty:
                continue
            by_year = rows["actual"].between(rows["lo95"], rows["hi95"]).groupby(rows["year"])
            two_years = 100 * by_year.sum().rolling(2).sum() / by_year.size().rolling(2).sum()
            worst = {"worst two years' coverage95": two_years.min()}
            first = {"from": rows["year"].min(), "step": step}
            table.append(first | summarise(rows, step) | worst)
    show(f"{LONDON} over decades", table)


def odds(args):
    assessment = backtest(SELLING, args.period, args.models, 300)
    first = outcomes(assessment)
    asked = [
        {"chance of": name, "given": given, "came": came}
        for name, column, outcome in (
            ("a rise at step 1", "p_up", first["actual"] > first["last"]),
            ("a fall at step 1", "p_down", first["actual"] < first["last"]),
        )
        for given, came in zip(first[column], outcome, strict=True)
    ]
    brier = sum((row["given"] - row["came"]) ** 2 for row in asked) / len(first)
    show(f"The direction of {SELLING} at step 1", [{"Brier score, up plus down": brier}])
    rows = pd.DataFrame([*asked, *ask_by_date(assessment, every=10)])
    rows["fifth"] = 20 * np.minimum(rows["given"] * 5, 4).astype(int)
    percents = rows.assign(given=100 * rows["given"], came=100.0 * rows["came"])
    for title, keys in (("by size", ["chance of", "fifth"]), ("in all", ["chance of"])):
        groups = percents.groupby(keys)[["given", "came"]]
        show(f"Odds of {SELLING}, {title}", groups.mean().assign(n=groups.size()).reset_index())


def stored_steps(issued, at, n_steps):
    """The first steps from one origin, as the answers read them from the warehouse."""
    bands = np.array([band[at, :n_steps] for band in issued.bands["recommended"]]).T.tolist()
    chances = (issued.chances[name][at] for name in ("p_up", "p_down"))
    first = StepDistribution(*bands[0], Direction(issued.states.last_values[at], *chances))
    return [first, *(StepDistribution(*step) for step in bands[1:])]


def ask_by_date(assessment, every):
    """The chance given that a price would be passed, and whether it was. Finished spans only."""
    issued, plan = assessment.issued, assessment.plan
    dates = issued.states.target_dates(issued.steps)
    actuals = plan.history.actuals(dates, plan.as_of)
    for at in range(0, len(dates), every):
        paths = draw_paths(stored_steps(issued, at, max(ASKED_MOVES_PCT)), N_PATHS)
        for step, moves in ASKED_MOVES_PCT.items():
            if dates[at, step - 1].item() > plan.mode.period.last_day:
                continue
            for move in (*moves, *np.negative(moves)):
                price, side = issued.states.last_values[at] * (1 + move / 100), np.sign(move)
                yield {
                    "chance of": f"passing a {'higher' if move > 0 else 'lower'} price",
                    "given": (side * (paths[:step] - price) > 0).any(axis=0).mean(),
                    "came": (side * (actuals[at, :step] - price) > 0).any(),
                }


def averages(args):
    """The next calendar month's mean price, asked on every third posting day."""
    assessment = backtest(SELLING, args.period, args.models, 300)
    issued, plan, rows = assessment.issued, assessment.plan, {}
    dates = issued.states.target_dates(issued.steps[:60])
    actuals = plan.history.actuals(dates, plan.as_of)
    for at in range(0, len(dates), 3):
        month = issued.states.moments[at].astype("datetime64[M]") + 1
        if (month + 1).astype("datetime64[D]") - 1 <= np.datetime64(args.period.last_day):
            is_in = dates[at].astype("datetime64[M]") == month
            paths = draw_paths(stored_steps(issued, at, len(is_in)), N_PATHS)
            came = {"actual": np.nanmean(actuals[at, is_in]), "last": issued.states.last_values[at]}
            rows[at] = mean_bands([], paths[is_in]) | came
    if rows:
        summary = summarise(pd.DataFrame.from_dict(rows, orient="index"), 25)
        show(f"Next month's mean of {SELLING}", [summary])


def risk(args):
    issued = (assessment := backtest(BUYBACK, args.period, args.models, WEEK_STEPS)).issued
    rows, table = outcomes(assessment, WEEK_STEPS), []
    losses = (rows["last"] - rows["actual"]).to_numpy()
    for level in (95, 99):
        at_risk, shortfall = np.transpose(
            [
                measure_risk(stored_steps(issued, at, WEEK_STEPS)[-1], last, level)
                for at, last in rows["last"].items()
            ]
        )
        is_beyond = losses > at_risk
        table.append(
            {
                "level": level,
                "n": len(rows),
                "exceeded, percent": 100 * is_beyond.mean(),
                "loss over shortfall": losses[is_beyond].sum() / shortfall[is_beyond].sum(),
            }
        )
    show(f"A week's value at risk of {BUYBACK}", table)


def alerts(args):
    assessment = backtest(SELLING, args.period, REFRESH_MODELS)
    opened = Counter(
        alert.opened_at.year
        for alert in replay_alerts(assessment, AlertSettings())
        if (alert.kind, alert.model) == ("smape_drift", "recommended")
    )
    years = range(args.period.first_day.year, args.period.last_day.year + 1)
    show(f"smape_drift alerts for {SELLING}", ({"year": y, "alerts": opened[y]} for y in years))
    rows = assessment.first_steps().query("model in ('naive', 'recommended')")
    rows = rows[rows["target_date"] >= datetime.combine(args.period.first_day, time())]
    delays = measure_delays(rows, SELLING)
    if not any(delays.values()):
        raise MissingHistoryError("planting faults needs a span of over a year.")
    show(
        "Postings until a planted fault is flagged",
        (
            {"fault": fault, "n": len(of), "median": np.median(of), "90%": np.percentile(of, 90)}
            for fault, of in delays.items()
        ),
    )


def chronos(args):
    assessment = backtest(SELLING, args.period, REFRESH_MODELS)
    ours = outcomes(assessment)[:: args.chronos_every]
    moments = assessment.issued.states.moments[ours.index].tolist()
    cases = [chronos_case(assessment.plan.history.panel(moment)) for moment in moments]
    requirements = ["torch==2.13.0", "chronos-forecasting==3.0.0"]
    peer = peer_python("chronos", requirements, args.peer_python)
    with tempfile.TemporaryDirectory() as scratch:
        (file := Path(scratch) / "cases.json").write_text(json.dumps(cases))
        printed = subprocess.check_output(
            [peer, Path(__file__).with_name("accuracy_peer.py"), file]
        )
    theirs = ours.copy()
    theirs[["lo95", "lo80", "value", "hi80", "hi95"]] = json.loads(printed.splitlines()[-1])
    show(
        f"{SELLING} at 06:00 from daily closes, on one origin in {args.chronos_every}",
        ({"by": by, **summarise(rows)} for by, rows in (("emas", ours), ("Chronos-2", theirs))),
    )


def chronos_case(panel):
    """The latest postings, and the world price in rupiah on each one's morning and the next."""
    drivers = ("gold_spot_close", "usd_idr_jisdor")
    if not set(drivers) <= set(panel.drivers):
        raise MissingHistoryError(f"Chronos-2 is given {' and '.join(drivers)}. Import both.")
    world = np.prod([panel.drivers[id].values for id in drivers], axis=0)
    # A driver's row is what was known on the next row's morning.
    rows = np.flatnonzero(~panel.is_imputed[1:] & ~np.isnan(world[:-1]))[-CHRONOS_POSTINGS:]
    return {"prices": panel.values[rows + 1].tolist(), "world": [*world[rows].tolist(), world[-1]]}


def whatif(args):
    for target in (SELLING, BUYBACK):
        rows = measure_what_if(target, args.first_day, args.last_day)
        show(f"What if: {target}, given the gold price and the rupiah that came", rows)


SECTIONS = {
    of.__name__: of
    for of in (steps, hours, spells, london, odds, averages, risk, whatif, alerts, chronos)
}


def main(arguments=None):
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    day = date.fromisoformat
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; default all")
    parser.add_argument("--from", dest="first_day", type=day, default=date(2020, 1, 1))
    parser.add_argument("--to", dest="last_day", type=day, default=date(2024, 12, 31))
    parser.add_argument("--models", default=MODELS, help="for steps and odds")
    parser.add_argument("--spells-from", type=day, default=date(2017, 1, 1))
    parser.add_argument("--london-from", type=int, nargs="+", default=[1973, 1985], metavar="YEAR")
    parser.add_argument("--chronos-every", type=int, default=5, metavar="N")
    parser.add_argument("--peer-python", default=sys.executable)
    args = parser.parse_args(arguments)
    if unknown := set(args.sections) - set(SECTIONS):
        parser.error(f"there is no section {min(unknown)}. Choose from {', '.join(SECTIONS)}.")
    if "recommended" not in args.models.split(","):
        args.models += ",recommended"
    args.period = Period(args.first_day, args.last_day)
    for name in args.sections or SECTIONS:
        try:
            SECTIONS[name](args)
        except MissingHistoryError as missing:
            print(f"No more figures for `{name}`: {missing}\n")
        except EmasError as error:
            raise SystemExit(error) from None


if __name__ == "__main__":
    main()
