"""Arrays that travel through the shared-memory pool."""

from __future__ import annotations

import builtins
import operator
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from horus_bridge.messages.declare.base import BULK_CAPACITY, WireType

P = TypeVar("P", bound="Pooled")

MAX_DIMENSIONS = 8
# In the order of HORUS's dtype codes. numpy has no bfloat16, so its bits show as uint16.
DTYPES: dict[str, np.dtype[Any]] = {
    name: np.dtype("uint16" if name == "bfloat16" else name)
    for name in (
        *("float32", "float64", "float16", "bfloat16"),
        *("int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64", "bool"),
    )
}
_SHORT_NAMES = {
    name.replace("float", "f").replace("uint", "u").replace("int", "i"): name for name in DTYPES
}


def dtype_name(dtype: Any) -> str:
    name = _SHORT_NAMES.get(dtype, dtype) if isinstance(dtype, str) else np.dtype(dtype).name
    if name not in DTYPES:
        raise ValueError(f"HORUS has no dtype {name!r}; it has {', '.join(DTYPES)}")
    return name


def _elementwise(
    operation: Callable[[Any, Any], Any], swap: bool = False
) -> Callable[[Pooled, Any], Tensor]:
    def apply(self: Pooled, other: Any) -> Tensor:
        theirs = other._array if isinstance(other, Pooled) else other
        return Tensor.wrap(
            operation(theirs, self._array) if swap else operation(self._array, theirs)
        )

    return apply


class Pooled:
    """What Tensor, Image, DepthImage and PointCloud share.

    A received one is a view into the pool, and holds its slot for as long as it, or any array
    made from it, lives. A new one is private memory, which `send` copies into the pool.
    """

    __slots__ = ("_array", "_dtype", "_hold")
    _array: NDArray[Any]
    _dtype: str
    _hold: Any

    wire: ClassVar[WireType]
    is_command = False
    device = "cpu"
    is_gpu = False

    def _adopt(self: P, array: NDArray[Any], dtype: str = "") -> P:
        if array.ndim > MAX_DIMENSIONS:
            raise ValueError(f"HORUS carries {MAX_DIMENSIONS} dimensions, not {array.ndim}")
        self._array, self._dtype, self._hold = array, dtype or dtype_name(array.dtype), None
        return self

    @property
    def dtype(self) -> str:
        return self._dtype

    @property
    def nbytes(self) -> int:
        return self._array.nbytes

    def to_numpy(self) -> NDArray[Any]:
        """A view of the data, not a copy."""
        return self._array.view()

    def as_tensor(self) -> Tensor:
        return Tensor.wrap(self._array, self._dtype)

    def is_intact(self) -> bool:
        """False once HORUS has taken the slot back, which it may do after the sender dies."""
        return self._hold is None or bool(self._hold.is_intact())

    def is_cpu(self) -> bool:
        return True

    def is_cuda(self) -> bool:
        return False

    def to_cpu(self: P) -> P:
        return self

    @property
    def __array_interface__(self) -> dict[str, Any]:
        return self._array.__array_interface__

    def __dlpack__(self, **options: Any) -> Any:
        if not hasattr(self._array, "__dlpack__"):
            raise BufferError("DLPack needs numpy 1.22 or later; use .to_numpy() or .torch()")
        return self._array.__dlpack__(**options)

    def __dlpack_device__(self) -> Any:
        return 1, 0  # The CPU.

    def __getitem__(self, key: Any) -> Any:
        return self._array[key]

    def __setitem__(self, key: Any, value: ArrayLike) -> None:
        self._array[key] = value

    def __bool__(self) -> bool:
        return True

    __add__, __radd__ = _elementwise(operator.add), _elementwise(operator.add, swap=True)
    __sub__, __rsub__ = _elementwise(operator.sub), _elementwise(operator.sub, swap=True)
    __mul__, __rmul__ = _elementwise(operator.mul), _elementwise(operator.mul, swap=True)
    __truediv__ = _elementwise(operator.truediv)
    __rtruediv__ = _elementwise(operator.truediv, swap=True)


class Tensor(Pooled):
    """An array of up to eight dimensions. Comparisons are by element, as in numpy."""

    __slots__ = ()
    wire = WireType("Tensor", 168, 8, topic="tensor", capacity=BULK_CAPACITY)

    def __init__(self, shape: Sequence[int], dtype: str = "float32") -> None:
        name = dtype_name(dtype)
        self._adopt(np.zeros(shape, DTYPES[name]), name)

    @classmethod
    def wrap(cls, array: ArrayLike, dtype: str = "") -> Tensor:
        """A tensor that shares the array's memory."""
        return object.__new__(cls)._adopt(np.atleast_1d(array), dtype)

    @classmethod
    def from_numpy(cls, array: ArrayLike) -> Tensor:
        return cls.wrap(np.array(array, order="C"))

    @classmethod
    def zeros(cls, shape: Sequence[int], dtype: str = "float32") -> Tensor:
        return cls(shape, dtype)

    empty = zeros

    @property
    def shape(self) -> list[int]:
        return list(self._array.shape)

    @property
    def numel(self) -> int:
        return self._array.size

    @property
    def T(self) -> NDArray[Any]:  # noqa: N802
        return self._array.T

    def numpy(self) -> NDArray[Any]:
        return self.to_numpy()

    def torch(self) -> Any:
        import torch  # noqa: PLC0415 (optional, and slow to import)

        tensor = torch.from_numpy(self._array)
        return tensor.view(torch.bfloat16) if self.dtype == "bfloat16" else tensor

    def cpu(self) -> Tensor:
        return self

    def tolist(self) -> Any:
        return self._array.tolist()

    def is_contiguous(self) -> bool:
        return self._array.flags.c_contiguous

    def slice(self, start: int, end: int) -> Tensor:
        return Tensor.wrap(self._array[start:end], self._dtype)

    def reshape(self, *shape: Any) -> Tensor:
        return Tensor.wrap(self._array.reshape(*shape), self._dtype)

    def view(self, new_shape: Sequence[int]) -> Tensor:
        return self.reshape(new_shape)

    def flatten(self) -> Tensor:
        return self.reshape(-1)

    def squeeze(self) -> Tensor:
        return Tensor.wrap(self._array.squeeze(), self._dtype)

    def unsqueeze(self, dim: int) -> Tensor:
        return Tensor.wrap(np.expand_dims(self._array, dim), self._dtype)

    def sum(self, dim: int | None = None) -> Tensor:
        return Tensor.wrap(self._array.sum(dim))

    def mean(self, dim: int | None = None) -> Tensor:
        return Tensor.wrap(self._array.mean(dim))

    def max(self, dim: int | None = None) -> Tensor:
        return Tensor.wrap(self._array.max(dim))

    def min(self, dim: int | None = None) -> Tensor:
        return Tensor.wrap(self._array.min(dim))

    def astype(self, dtype: str) -> Tensor:
        return Tensor.wrap(self._array.astype(dtype_name(dtype)))

    def to_float32(self) -> Tensor:
        return self.astype("float32")

    def to_float16(self) -> Tensor:
        return self.astype("float16")

    def to_int32(self) -> Tensor:
        return self.astype("int32")

    def to_uint8(self) -> Tensor:
        return self.astype("uint8")

    def __len__(self) -> builtins.int:
        return len(self._array)

    def __neg__(self) -> Tensor:
        return Tensor.wrap(-self._array)

    __lt__, __le__ = _elementwise(operator.lt), _elementwise(operator.le)
    __gt__, __ge__ = _elementwise(operator.gt), _elementwise(operator.ge)
    __eq__, __ne__ = _elementwise(operator.eq), _elementwise(operator.ne)  # type: ignore[assignment]

    def __repr__(self) -> str:
        return f"Tensor(shape={self.shape}, dtype={self._dtype})"
