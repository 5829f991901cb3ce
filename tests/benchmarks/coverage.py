"""How often the benchmark's range holds the truth, on simulated records: python -m tests.benchmarks.coverage"""

from core import run_study
from tests.support.plants import COLUMN_MOVES, closed_loop, dataset, example, to_identify, true_ladder

RECORDS = 40
PLANTS = {
    "column-model": (COLUMN_MOVES, {}),
    "evaporator": (
        {"concentration": 0.03, "product": 1776, "pressure": 0.1},
        {("inputs", "pressure", "test_tag"): "pressure.SP"},
    ),
}

if __name__ == "__main__":
    for name, (moves, changes) in PLANTS.items():
        plant, held = example(name), {"shift": 0, "best": 0}
        for seed in range(RECORDS):
            signals = closed_loop(plant, 5000, seed, moves)
            ranges = run_study(to_identify(plant).edited(changes), "benefit", dataset(signals)).figures["interval"]
            truth = true_ladder(plant, signals)
            for rung in held:
                held[rung] += rung in ranges and ranges[rung][0] <= truth[rung] <= ranges[rung][1]
        print(name, ", ".join(f"{rung}: {count} of {RECORDS}" for rung, count in held.items()), flush=True)
