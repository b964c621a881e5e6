"""The table and the chart. `results` holds each round's figure, by title and contender."""

import statistics

from benchmarks.rig import BUSY, FLOOR, HAND, NATIVE, OURS

COLOURS = {OURS: "#0072b2", HAND: "#d55e00", FLOOR: "#999999", NATIVE: "#444444", BUSY: "#56b4e9"}
CHARTED = (
    "Robot: CPU, % of a core",
    "Robot, commands: p99, µs",
    "50 Hz, HORUS to ROS: median, µs",
    "50 Hz, ROS to HORUS: median, µs",
    "50 routes: idle, % of a core",
    "1080p at 30 Hz, HORUS to ROS: CPU a frame, ms",
    "Highest lossless rate, HORUS to ROS, Hz",
    "Highest lossless rate, ROS to HORUS, Hz",
)


def _number(value):
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _cell(values):
    if not values:
        return ""
    spread = f" ({_number(min(values))} to {_number(max(values))})" * (min(values) != max(values))
    return _number(statistics.median(values)) + spread


def table(results):
    rows = [["Measure", *COLOURS], ["---"] * (1 + len(COLOURS))]
    rows += [[title, *(_cell(row.get(name)) for name in COLOURS)] for title, row in results.items()]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def chart(results, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 7.5), layout="constrained")
    for axes, title in zip(figure.subplots(4, 2).flat, CHARTED, strict=True):
        row = results.get(title, {})
        medians = [statistics.median(values) for values in row.values()]
        spans = [
            [abs(pick(v) - m) for v, m in zip(row.values(), medians, strict=True)]
            for pick in (min, max)
        ]
        bars = axes.barh(
            list(row), medians, xerr=spans if row else None, color=[COLOURS[name] for name in row]
        )
        axes.bar_label(bars, list(map(_number, medians)), padding=3)
        axes.set_title(title, fontsize=10, loc="left")
        axes.invert_yaxis()
        axes.margins(x=0.15)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=80)
