"""Whether averaging and re-excitation help the offset-free study: python -m tests.benchmarks.learning"""

import numpy as np

from core import run_study
from tests.support.plants import example

SEEDS = 20
CASES = {
    "Williams-Otto, noise 0.001": ("williams-otto", 0.001, 300),
    "Williams-Otto, noise 0.003": ("williams-otto", 0.003, 300),
}
OPTIONS = {
    "as published": {"averaging": 1, "re_excite": False},
    "averaging": {"averaging": 5, "re_excite": False},
    "re-excitation": {"averaging": 1, "re_excite": True},
    "both": {"averaging": 5, "re_excite": True},
}

if __name__ == "__main__":
    print("| Case | " + " | ".join(OPTIONS) + " |")
    for title, (name, noise, samples) in CASES.items():
        project, cells = example(name), []
        noisy = {("outputs", output, "measurement_noise"): noise for output in project.outputs or project.states}
        for keys in OPTIONS.values():
            study = {"kind": "offset-free", "estimators": ["regression-modifier"], "update_every": 15}
            study |= {"simulate": samples, "seeds": SEEDS, **keys}
            figures = run_study(project.edited(noisy | {("studies",): {"s": study}}), "s").figures
            gaps = figures["estimators"]["regression-modifier"]["gap_percent_by_seed"]
            cells.append(f"{np.median(gaps):.2f} ({max(gaps):.2f})")
        print(f"| {title} | " + " | ".join(cells) + " |", flush=True)
