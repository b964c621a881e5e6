"""Runs the contenders in turn, round after round, so that they share the machine's moods."""

import argparse
import compileall
import importlib.util
import json
import os
import sys
import time
from pathlib import Path

from benchmarks import report
from benchmarks.rig import PACKAGE
from benchmarks.scenarios import SCENARIOS

STOLEN = "Stolen time in each run, % of the machine"


def stolen_seconds():
    """For each core: how long the host of a virtual machine has run something else instead."""
    ticks = int(Path("/proc/stat").read_text().split()[8])
    return ticks / os.sysconf("SC_CLK_TCK") / os.cpu_count()


def measure(name, scenario, contender):
    began, stolen = time.monotonic(), stolen_seconds()
    figures = scenario(contender)
    seconds = time.monotonic() - began
    share = 100 * (stolen_seconds() - stolen) / seconds
    print(f"{name}, {contender}: {seconds:.0f} s, {share:.1f}% stolen", file=sys.stderr)
    return figures | {STOLEN: share}


parser = argparse.ArgumentParser("python -m benchmarks")
parser.add_argument("only", nargs="*", help=f"name prefixes, from: {' '.join(SCENARIOS)}")
parser.add_argument("--rounds", type=int, default=1)
parser.add_argument("--contender", action="append", help="run only this one; can be repeated")
parser.add_argument("--out", type=Path, default=Path("build/bench"))
arguments = parser.parse_args()
runs = [
    (name, scenario, contender)
    for name, (scenario, contenders) in SCENARIOS.items()
    for contender in contenders
    if name.startswith(tuple(arguments.only or [""]))
    and contender in (arguments.contender or contenders)
]
if not runs:
    parser.error("no scenario has that name and that contender")

# As an installed package has it. Compiling at each start would cost time and memory.
compileall.compile_dir(PACKAGE, quiet=1)
arguments.out.mkdir(parents=True, exist_ok=True)
results = {STOLEN: {}}
for name, scenario, contender in runs * arguments.rounds:
    for title, value in measure(name, scenario, contender).items():
        results.setdefault(title, {}).setdefault(contender, []).append(value)
    (arguments.out / "results.json").write_text(json.dumps(results, indent=1))

(arguments.out / "results.md").write_text(report.table(results), encoding="utf-8")
if importlib.util.find_spec("matplotlib"):
    report.chart(results, arguments.out / "performance.png")
print(report.table(results))
print(f"The results are in {arguments.out}.")
