"""Imports point one way, so that each part can be read without those above it."""

import ast
import graphlib
import subprocess
import sys
from pathlib import Path

import horus_bridge

PACKAGE = Path(horus_bridge.__file__).parent
# A part may import only those on earlier lines.
LAYERS = [
    ["documents", "messages.declare"],
    ["messages"],
    ["shm", "convert"],
    ["calls", "rust"],
    ["config"],
    ["ros"],
    ["bridge", "isolation"],
    ["isaac"],
    ["cli"],
]
HEIGHTS = {part: height for height, parts in enumerate(LAYERS) for part in parts}
FILES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
    if not (path.parent == PACKAGE and path.stem.startswith("__"))
}


def imported_by(module):
    """Our own modules, wherever in the file they are imported, and for whatever purpose."""
    for node in ast.walk(ast.parse(FILES[module].read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("horus_bridge"):
            base = node.module.removeprefix("horus_bridge").lstrip(".")
            for alias in node.names:
                full = f"{base}.{alias.name}".lstrip(".")
                if (found := full if full in FILES else base) in FILES:
                    yield found


def part_of(module):
    return max((part for part in HEIGHTS if f"{module}.".startswith(f"{part}.")), key=len)


def test_no_part_imports_one_above_or_beside_it():
    wrong = [
        (module, other)
        for module in FILES
        for other in imported_by(module)
        if part_of(other) != part_of(module) and HEIGHTS[part_of(other)] >= HEIGHTS[part_of(module)]
    ]
    assert wrong == []


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: set(imported_by(module)) - {module} for module in FILES}
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(FILES)


def test_the_library_loads_no_ros():
    code = "import sys, horus_bridge; print('rclpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
