"""What following the optimise study for eight rounds earns on simulated plants that are drawn at random.

python -m tests.benchmarks.rounds [FIRST_SEED [PLANTS]] [--sloppy] [--at-the-best] [--on-a-limit]
"""

import argparse

import numpy as np
import pandas as pd

from core import run_study
from tests.support.landscapes import Landscape

ROUNDS = 8


def answer_of(plant):
    return run_study(plant.project, "rounds", plant.data()).to_json()


def climb(plant, operators=None, answer_of=answer_of):
    """Money is a share of the prize. A claim is a range of `earned` that lies wholly above zero."""
    rounds = []
    answer = answer_of(plant)
    for _ in range(ROUNDS):
        plant.carry_out(answer["plan"], operators)
        answer = answer_of(plant)
        low, high = answer["earned"]["money_range"]
        earned = plant.earned()
        rounds.append((earned / plant.prize, plant.time_beyond(), low <= earned <= high, low > 0))
    shares, times_beyond, held, claims = np.transpose(rounds)
    end = np.array(list(answer["next_step"]["set_points"].values()))
    return {
        "won": (plant.profit(end) - plant.profit(plant.path[0])) / plant.prize,
        "earned": shares.mean(),
        "worst round": shares.min(),
        "most beyond": times_beyond.max(),
        "beyond at the end": plant.time_beyond_at(end),
        "range held": held.mean(),
        "claims": claims.mean(),
        "finished": float(answer["finished"]),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("first_seed", type=int, nargs="?", default=101)
    parser.add_argument("plants", type=int, nargs="?", default=12)
    parser.add_argument("--sloppy", action="store_true", help="moves are late, halved or skipped")
    parser.add_argument("--at-the-best", action="store_true", help="each plant starts at its optimum")
    parser.add_argument("--on-a-limit", action="store_true", help="each plant starts with no room to a limit")
    asked = parser.parse_args()
    rows = {}
    for seed in range(asked.first_seed, asked.first_seed + asked.plants):
        operators = np.random.default_rng(seed) if asked.sloppy else None
        rows[seed] = climb(Landscape(seed, asked.at_the_best, asked.on_a_limit), operators)
    table = pd.DataFrame(rows).T
    print(pd.concat([table, table.agg(["mean", "min", "max"])]).to_string(float_format="{:.1%}".format))
