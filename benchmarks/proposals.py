"""What each of the studies' proposals gains or loses on 2020 to 2024.

It reads the history in EMAS_HOME, which needs brent_oil, dollar_index and vix for `drivers`:

    emas import PATH/history PATH/drivers
    python -m benchmarks.proposals [gaps imputation drivers vecm networks spectrum tracking granger]

A ratio is the error with the proposal over the error without it, on the same days. Its p-value
is Diebold and Mariano's, two-sided.
"""

import argparse
from datetime import date, datetime

import numpy as np
import pandas as pd
from statsmodels.tsa.stattools import grangercausalitytests

from benchmarks.drift_detection import GIVE_UP_POSTINGS, REFERENCE_POSTINGS
from schemas.home import Home
from schemas.mode import Mode, Period
from schemas.series import BUILT_IN_SERIES
from schemas.settings import AlertSettings, Settings
from tasks.forecast.diagnostics.cointegration import find_system, run_johansen
from tasks.forecast.diagnostics.granger import choose_lag, run_wald_test, select_drivers
from tasks.forecast.diagnostics.spectrum import periodogram
from tasks.forecast.evaluation.comparison import diebold_mariano_p_value
from tasks.forecast.evaluation.metrics import symmetric_errors_pct, tracking_signal
from tasks.forecast.fits.plan import plan_run
from tasks.forecast.panel.history import History
from tasks.forecast.tuning.chosen import ChosenParams
from tasks.inform.monitoring.drift import FirstSteps, judge_errors
from tests.markets import assess_target
from warehouse.observations import read_spans
from warehouse.published import open_published

YEARS, END = Period(date(2020, 1, 1), date(2024, 12, 31)), datetime(2025, 1, 1, 6)
START = np.datetime64(YEARS.first_day)
TARGETS, STEPS = ("antam_sell", "gold_lbma_pm"), (1, 25)
DRIVERS = Settings.model_fields["drivers"].default
OUTSIDE = ("brent_oil", "dollar_index", "vix")
# The models that carry `recommended` for each target.
MEMBERS = {"antam_sell": "drift,carry,parity", "gold_lbma_pm": "drift,prophet_multi,xgboost_multi"}
HIDING_ROUNDS, TRACKED_POSTINGS, TRACKING_LIMIT = 5, 10, 4
SIGN_FLIPS = 1000


def backtest(spans, target, models, **changes):
    """The outcomes at each of STEPS. Only `recommended` needs the years before the period."""
    years = 3 if "recommended" in models else 0
    settings = Settings(
        targets=target, models=models, horizon=STEPS[-1], backtest_years=years, **changes
    )
    (plan,) = plan_run(
        spans, settings, ChosenParams(settings.model), END, Mode("backtest", YEARS)
    ).targets
    outcomes = assess_target(plan).issued.outcomes(plan.history, END)
    return {of.step: of for of in outcomes if of.step in STEPS}


def errors_of(outcomes, model):
    return {step: of.errors_pct()[:, of.models.index(model)] for step, of in outcomes.items()}


def compare(what, errors, before):
    cells = []
    for step, ours in errors.items():
        p_value = diebold_mariano_p_value(ours, before[step], step)
        p_value = 1 if np.array_equal(ours, before[step]) else 2 * min(p_value, 1 - p_value)
        cells.append(
            f"step {step}: {ours.mean():.3f}% against {before[step].mean():.3f}%, "
            f"ratio {ours.mean() / before[step].mean():.3f}, p {p_value:.2g}, n {len(ours)}"
        )
    print(f"{what}: {'; '.join(cells)}", flush=True)


def panel_at(spans, target, origin=END, drivers=DRIVERS, imputation="linear"):
    return History(spans, BUILT_IN_SERIES, target, drivers, imputation).panel(origin)


def choose_hidden_gaps(panel, rng):
    """Runs of real rows, as many and as long as the period's real gaps, that touch no other gap."""
    is_taken, first = panel.is_imputed.copy(), np.searchsorted(panel.dates, START)
    lengths = np.diff(np.flatnonzero(~is_taken[first:])) - 1
    hidden = []
    for length in sorted(lengths[lengths > 0], reverse=True):
        starts = rng.permutation(np.arange(first, len(panel) - length - 1))
        start = next(at for at in starts if not is_taken[at - 1 : at + length + 1].any())
        is_taken[start : start + length] = True
        hidden.append(np.arange(start, start + length))
    return hidden


def gaps(spans):
    """Hide known prices and fill them in. A gap's mean error counts once."""
    for target in TARGETS:
        whole, rng = panel_at(spans, target), np.random.default_rng(0)
        if not whole.is_imputed[whole.dates >= START].any():
            print(f"{target}: no real gaps, so nothing is hidden")
            continue
        by_start = {"linear": {}, "mice": {}, "forest": {}}
        for _ in range(HIDING_ROUNDS):
            hidden = choose_hidden_gaps(whole, rng)
            days = whole.dates[np.concatenate(hidden)]
            left = spans[~((spans["series"] == target) & spans["date"].isin(days))]
            for method, errors in by_start.items():
                filled = panel_at(left, target, imputation=method).values
                misses = symmetric_errors_pct(whole.values, filled)
                errors |= {rows[0]: misses[rows].mean() for rows in hidden}
        print(f"{target}: {len(hidden)} real gaps, the longest of {len(hidden[0])} rows")
        means = {
            method: {1: pd.Series(of).sort_index().to_numpy()} for method, of in by_start.items()
        }
        for method in ("mice", "forest"):
            compare(f"{target}, hidden prices, {method} / linear", means[method], means["linear"])


def imputation(spans):
    models = ("arima", "xgboost_multi")
    linear = backtest(spans, "antam_sell", models)
    for method in ("mice", "forest"):
        estimated = backtest(spans, "antam_sell", models, imputation=method)
        for model in models:
            what = f"antam_sell, {model}, {method} / linear"
            compare(what, errors_of(estimated, model), errors_of(linear, model))


def drivers(spans):
    models, more = ("prophet_multi", "xgboost_multi"), (*DRIVERS, *OUTSIDE)
    for target in TARGETS:
        for year in range(YEARS.first_day.year, END.year):
            chosen = select_drivers(panel_at(spans, target, datetime(year, 1, 1, 6), more))
            print(f"{target}, chosen for {year}: {[id for id in OUTSIDE if id in chosen]}")
        usual, wider = (backtest(spans, target, models, drivers=ids) for ids in (DRIVERS, more))
        for model in models:
            what = f"{target}, {model}, with / without outside factors"
            compare(what, errors_of(wider, model), errors_of(usual, model))


def compare_joining(spans, target, model):
    """Does the forecast that users act on gain from one more member?"""
    members = f"{MEMBERS[target]},recommended"
    without, joined = (backtest(spans, target, of) for of in (members, f"{members},{model}"))
    what = f"{target}, recommended, with / without {model}"
    compare(what, errors_of(joined, "recommended"), errors_of(without, "recommended"))
    return joined


def vecm(spans):
    print(*run_johansen(find_system(panel_at(spans, "antam_sell"))), sep="\n")
    joined = compare_joining(spans, "antam_sell", "vecm")
    for rival in ("naive", "parity"):
        compare(f"antam_sell, vecm / {rival}", errors_of(joined, "vecm"), errors_of(joined, rival))


def networks(spans):
    for target in TARGETS:
        plain = errors_of(outcomes := backtest(spans, target, "lstm"), "lstm")
        compare(f"{target}, lstm / naive", plain, errors_of(outcomes, "naive"))
        for cell in ("gru", "cnn_lstm"):
            changed = backtest(spans, target, "lstm", model={"lstm": {"cell": cell}})
            compare(f"{target}, {cell} / lstm", errors_of(changed, "lstm"), plain)
        joined = compare_joining(spans, target, "lstm_multi")
        compare(f"{target}, lstm_multi / lstm", errors_of(joined, "lstm_multi"), plain)


def spectrum(spans):
    """Find the strongest cycle before the period, and add it to naive's forecast within it."""
    for target in TARGETS:
        panel = panel_at(spans, target)
        cut = np.searchsorted(panel.dates, START)
        before, within = (
            periodogram(panel.rows(slice(cut))),
            periodogram(panel.rows(slice(cut, None))),
        )
        for name, of in (("before", before), ("within", within)):
            peaks = of.query("power > noise_high")["period_steps"].round(2).tolist()
            print(f"{target}, periods above the band {name} the period: {peaks} of {len(of)}")
        period = before.loc[before["power"].idxmax(), "period_steps"]
        angles = 2 * np.pi * np.arange(1, len(panel)) / period
        waves = np.column_stack([np.sin(angles), np.cos(angles)])
        prices = panel.values[panel.last_real_rows]
        weights = np.linalg.lstsq(waves[: cut - 1], np.diff(np.log(prices[:cut])))[0]
        rows = cut + np.flatnonzero(~panel.is_imputed[cut:])
        cycled, naive = (
            {1: symmetric_errors_pct(prices[rows], prices[rows - 1] * np.exp(change))}
            for change in (waves[rows - 1] @ weights, 0)
        )
        compare(f"{target}, a cycle of {period:.2f} steps / naive", cycled, naive)


def tracking(spans):
    """Take the recent mean error off the next forecast whenever the signal is past its limit."""
    first = backtest(spans, "antam_sell", f"{MEMBERS['antam_sell']},recommended")[1]
    actual, forecast = first.actuals, first.bands[0, :, -1]
    windows = [slice(end - TRACKED_POSTINGS, end) for end in range(TRACKED_POSTINGS, len(actual))]
    signals = np.array([tracking_signal(actual[of], forecast[of]) for of in windows])
    print(f"The signal is past {TRACKING_LIMIT} on {np.mean(abs(signals) > TRACKING_LIMIT):.1%}")
    biases = np.array([np.mean(actual[of] - forecast[of]) for of in windows])
    corrected, plain = (
        {1: symmetric_errors_pct(actual[TRACKED_POSTINGS:], forecast[TRACKED_POSTINGS:] + shift)}
        for shift in (np.where(abs(signals) > TRACKING_LIMIT, biases, 0), 0)
    )
    compare("antam_sell, recommended, corrected / as it is", corrected, plain)
    naive = first.bands[0, :, 0]
    for fault, spoilt in {"1% too high": 1.01 * forecast, "skill lost": naive}.items():
        messages = []
        for start in range(REFERENCE_POSTINGS, len(actual) - GIVE_UP_POSTINGS, TRACKED_POSTINGS):
            values = np.column_stack([naive, np.append(forecast[:start], spoilt[start:])])
            messages.append(first_drift_message(first, values, start))
        named = sum("tracking signal" in message for message in messages)
        print(f"{fault}: {named} of {len(messages)} drift alerts name a bias")


def first_drift_message(first, values, start):
    errors = 100 * np.log(values / first.actuals[:, None])
    record = FirstSteps("", ["naive", "recommended"], first.dates, errors, errors < np.inf, 0)
    for end in range(start + 1, start + GIVE_UP_POSTINGS):
        for finding in judge_errors(record.through(end), AlertSettings()):
            if (finding.kind, finding.model) == ("smape_drift", "recommended") and finding.message:
                return finding.message
    return ""


def granger(spans):
    """Random signs leave no cause to find, and keep the calm and wild spells of the real days."""
    panel, rng = panel_at(spans, "antam_sell"), np.random.default_rng(0)
    for driver in ("gold_spot_close", "usd_idr_sell", "inflation_yoy", "bi_rate"):
        of = panel.drivers[driver]
        levels = [np.log(panel.values), np.log(of.values) if of.spec.is_price else of.values]
        changes = np.diff(np.column_stack(levels)[~panel.is_imputed], axis=0)
        changes = changes[~np.isnan(changes).any(axis=1)]
        p_values = []
        for _ in range(SIGN_FLIPS):
            lag = choose_lag(pair := changes * rng.choice([-1, 1], changes.shape))
            classical = grangercausalitytests(pair, [lag])[lag][0]["ssr_ftest"]
            p_values.append([run_wald_test(pair, lag)[1], classical[1]])
        ours, classical = np.mean(np.array(p_values) < 0.05, axis=0)
        print(f"{driver}, rejected at 5%: {ours:.1%}, and by the classical test {classical:.1%}")


def main():
    studied = (gaps, imputation, drivers, vecm, networks, spectrum, tracking, granger)
    parts = {of.__name__: of for of in studied}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", help="default: all")
    names = parser.parse_args().parts or parts
    if unknown := set(names) - set(parts):
        parser.error(f"unknown part {unknown.pop()!r}; choose from {', '.join(parts)}")
    with open_published(Home.locate()) as warehouse:
        spans = read_spans(warehouse, BUILT_IN_SERIES, END)
    for name in names:
        parts[name](spans)


if __name__ == "__main__":
    main()
