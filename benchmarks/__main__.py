"""Runs the contenders in turn, round after round, so that they share the machine's moods."""

import argparse
import compileall
import json
import sys
from pathlib import Path

from benchmarks import report
from benchmarks.rig import PACKAGE
from benchmarks.scenarios import SCENARIOS

parser = argparse.ArgumentParser("python -m benchmarks")
parser.add_argument("only", nargs="*", help=f"name prefixes, from: {' '.join(SCENARIOS)}")
parser.add_argument("--rounds", type=int, default=3)
parser.add_argument("--contender", action="append", help="run only this one; can be repeated")
parser.add_argument("--out", type=Path, default=Path("build/bench"))
arguments = parser.parse_args()

# As an installed package has it. Compiling at each start would cost time and memory.
compileall.compile_dir(PACKAGE, quiet=1)
arguments.out.mkdir(parents=True, exist_ok=True)
results = {}
for round_number in range(1, arguments.rounds + 1):
    for name, (scenario, contenders) in SCENARIOS.items():
        for contender in contenders:
            if name.startswith(tuple(arguments.only or [""])) and contender in (
                arguments.contender or contenders
            ):
                print(f"round {round_number}: {name}, {contender}", file=sys.stderr)
                for title, value in scenario(contender).items():
                    results.setdefault(title, {}).setdefault(contender, []).append(value)
                (arguments.out / "results.json").write_text(json.dumps(results, indent=1))

(arguments.out / "results.md").write_text(report.table(results), encoding="utf-8")
report.chart(results, arguments.out / "performance.png")
print(report.table(results))
print(f"The table and the chart are in {arguments.out}.")
