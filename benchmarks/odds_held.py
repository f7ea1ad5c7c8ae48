"""How the ranges and odds of `recommended` held, in the newest backtest or replay in EMAS_HOME.

emas backtest --from 2020-01-01 --to 2024-12-31 --targets antam_sell --horizon 300
python -m benchmarks.odds_held
"""

import argparse

import numpy as np
import pandas as pd

from schemas.distribution import Direction, StepDistribution, chance_of_reaching
from tasks.forecast.evaluation.metrics import coverage_pct, interval_score
from warehouse.api import Emas

STEPS = (1, 6, 25, 75, 250, 300)
# For each step, the moves from the last price that are asked about, up and down, in percent.
ASKED_MOVES_PCT = {6: (0.5, 1, 2), 25: (1, 2.5, 5), 75: (2, 5, 10), 300: (5, 10, 20)}
BANDS = ["value", "lo80", "hi80", "lo95", "hi95"]


def ranges(points):
    for step, rows in points[points["step"].isin(STEPS)].dropna(subset="actual").groupby("step"):
        spans = (rows["as_of"].max() - rows["as_of"].min()) / (
            rows["target_date"] - rows["as_of"].dt.normalize() + pd.Timedelta(days=1)
        ).mean()
        row = {"step": step, "n": len(rows), "independent": min(round(spans) + 1, len(rows))}
        for level in (80, 95):
            logs = np.log(rows[["actual", f"lo{level}", f"hi{level}"]].to_numpy().T)
            row[f"held {level}"] = coverage_pct(*logs)
            row[f"score {level}"] = 100 * interval_score(*logs, level)
        yield row


def reaching(points, directions, every):
    """Each question's chance, and whether the price was passed. Only finished spans count."""
    last_known = points.dropna(subset="actual")["target_date"].max()
    for as_of, path in list(points.groupby("as_of"))[::every]:
        direction = Direction(*directions.loc[as_of, list(Direction._fields)])
        steps = [
            StepDistribution(*bands, direction=None if at else direction)
            for at, bands in enumerate(path[BANDS].to_numpy().tolist())
        ]
        for step, moves in ASKED_MOVES_PCT.items():
            if step > len(path) or path["target_date"].iloc[step - 1] > last_known:
                continue
            for move in (*moves, *np.negative(moves)):
                price, came = direction.last_value * (1 + move / 100), path["actual"][:step]
                yield {
                    "step": step,
                    "side": "above" if move > 0 else "below",
                    "said": chance_of_reaching(steps[:step], price, is_above=move > 0),
                    "came": (came > price if move > 0 else came < price).any(),
                }


def by_fifth(said, came, *groups):
    fifths = pd.cut(said, np.linspace(0, 1, 6).round(1), right=False).rename("chance")
    rows = pd.DataFrame({"said": 100 * said, "came": 100 * came}).groupby([*groups, fifths])
    return rows.mean().assign(n=rows.size())


def show(title, table):
    print(f"{title}\n{table.round(2).to_string()}\n")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--target", default="antam_sell")
    parser.add_argument("--every", type=int, default=10, help="ask by_date at every Nth origin")
    asked, emas = parser.parse_args(), Emas()
    directions = emas.view("direction_odds").query(
        "target == @asked.target and kind in ('backtest', 'replay')"
    )
    if directions.empty:
        parser.error(f"there is no backtest or replay of recommended for {asked.target}")
    run_id = int(directions["run_id"].max())
    directions = directions[directions["run_id"] == run_id].set_index("as_of")
    points = emas.forecast(asked.target, "recommended", run_id=run_id)
    prices = emas.observations(asked.target).set_index("date")["value"]
    points["actual"] = points["target_date"].map(prices)

    show("Ranges; scores are in logs, times 100", pd.DataFrame(ranges(points)).set_index("step"))
    known = directions.dropna(subset="actual")
    show("p_up", by_fifth(known["p_up"], known["actual"] > known["last_value"]))
    show("p_down", by_fifth(known["p_down"], known["actual"] < known["last_value"]))
    if not (rows := pd.DataFrame(reaching(points, directions, asked.every))).empty:
        show("by_date", by_fifth(rows["said"].clip(upper=0.9999), rows["came"], rows["step"]))
        show("by_date, by side", 100 * rows.groupby(["step", "side"]).mean())


if __name__ == "__main__":
    main()
