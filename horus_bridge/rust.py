"""Message classes for the topics of Rust nodes, to give to `Topic`. See docs/rust.md."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import Any

from horus_bridge.convert.errors import PairError
from horus_bridge.convert.structs.known import RustTypes
from horus_bridge.documents import Mistakes, suggestion

__all__ = ["Types"]


class Types:
    """The types of some .rs or YAML files, by name.

    `types["nav_msgs/Odometry"]` is what gen-rust writes for a ROS type, and needs ROS.
    `types["Vec<f64>"]` is a bare value, which is the message's one field, `data`.
    Raises ValueError for a mistake in a file or a name.
    """

    def __init__(self, *files: str | os.PathLike[str]) -> None:
        mistakes = Mistakes()
        self._types = RustTypes(map(Path, files), mistakes)
        mistakes.raise_any()
        for warning in self._types.warnings:
            warnings.warn(warning, stacklevel=2)

    def __getitem__(self, name: str) -> Any:
        if (found := self._types.named(name)) is None:
            raise PairError(f"no file declares {name!r}{suggestion(name, self._types.declared)}")
        return found
