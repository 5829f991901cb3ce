"""What following the benchmark's advice earns on simulated curved plants.

python -m tests.benchmarks.advice [FIRST_SEED [RECORDS]]
"""

import sys

import numpy as np

from core import run_study
from tests.support import curved

TOO_OFTEN = 0.075


def row(kind, seeds):
    prize = curved.prize(kind)
    answers = [run_study(project, "benefit", data).to_json() for project, data in (curved.case(kind, s) for s in seeds)]
    steps = [answer["next_step"] for answer in answers if answer["next_step"]]
    ends = [answer["rungs"]["shift"]["means"]["held"] for answer in answers if answer["rungs"]["shift"]]
    gains, beyond, _ = curved.outcomes(kind, [*(step["set_points"]["held"] for step in steps), *ends])
    is_harmful = (beyond > TOO_OFTEN) | (gains < -0.05 * prize)
    won = np.append(gains[: len(steps)], np.zeros(len(answers) - len(steps))) / prize
    held = sum(
        step["money_range"][0] <= gain <= step["money_range"][1] for step, gain in zip(steps, gains, strict=False)
    )
    given = [answer for answer in answers if answer["verdict"] != "withheld" and answer["rungs"]["shift"]]
    prize_held = sum(low <= prize <= high for low, high in (answer["interval"]["shift"] for answer in given))
    rungs = [answer["rungs"]["shift"] for answer in given]
    figure = np.median([rung["gain"] for rung in rungs]) / prize
    straight = np.median([rung["gain"] - rung["from_curves"] for rung in rungs]) / prize
    return (
        f"| {kind} | {len(steps)} of {len(answers)} | {np.median(won):.0%} | {is_harmful[: len(steps)].sum()} "
        f"| {held} of {len(steps)} | {figure:.2f} ({straight:.2f}) | {prize_held} of {len(given)} "
        f"| {is_harmful[len(steps) :].sum()} |"
    )


if __name__ == "__main__":
    first, records = (*map(int, sys.argv[1:]), *(101, 8)[len(sys.argv) - 1 :])
    print(
        "| Plant | Steps | Share won | Harmful | Step's range held | Prize over the truth (on a straight line) "
        "| Prize's range held | Harmful in one move |"
    )
    for kind in curved.PLANTS:
        print(row(kind, range(first, first + records)), flush=True)
