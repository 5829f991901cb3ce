"""How often the survey's diagnosis is right on simulated loops: python -m tests.benchmarks.loops"""

from tests.core.studies.survey.test_loops import diagnoses

if __name__ == "__main__":
    print("| Loop | Diagnosed so |\n|---|---|")
    for fault in ("healthy", "sticky", "tight", "slow", "manual", "saturated"):
        found = diagnoses(fault, "FPT" if fault == "slow" else "FPTL", 50)
        print(f"| {fault.capitalize()} | {found.count(fault.replace('sticky', 'stiction'))} of {len(found)} |")
