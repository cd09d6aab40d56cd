"""Type names for what kernels take."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

Triple: TypeAlias = tuple[float, float, float]

# One element of a structured array: a kernel's scratch space behind a single pointer.
Record: TypeAlias = Any
