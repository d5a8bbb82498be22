"""Array type names, and read-only copies for the immutable results."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from mottrack.core.errors import InputError

# The element types are left open: NumPy's stubs lose them in most expressions.
Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Bools: TypeAlias = NDArray[Any]
Image: TypeAlias = NDArray[Any]
Records: TypeAlias = NDArray[Any]


def record_type(**fields: Any) -> np.dtype:
    """The element type of a table that a kernel takes as one argument, and reads as `table[row].field`."""
    return np.dtype(list(fields.items()), align=True)


def filled(count: int, value: float, dtype: DTypeLike) -> Array:
    """`np.full` at a third of its overhead, for the frame loop."""
    array = np.empty(count, dtype)
    array.fill(value)
    return array


def off_device(values: Any) -> Any:
    """A tensor, such as PyTorch's on any device, as something that NumPy reads. Anything else as it is."""
    if not hasattr(values, "cpu"):
        return values
    values = (values.detach() if hasattr(values, "detach") else values).cpu()
    try:
        return values.numpy()
    except TypeError:  # bfloat16, which NumPy lacks
        return values.tolist()


def frozen(values: ArrayLike, dtype: DTypeLike) -> Array:
    """A read-only copy."""
    array = np.array(off_device(values), dtype=dtype, order="C")
    array.setflags(write=False)
    return array


def frozen_column(values: ArrayLike, dtype: type, length: int, what: str) -> Array:
    """A read-only copy with one finite value for each of `length` boxes; a scalar is repeated."""
    array = np.asarray(off_device(values))
    if array.ndim == 0:
        array = np.full(length, array)
    if array.shape != (length,):
        raise InputError(f"expected {length} {what}, one for each box, but got shape {array.shape}")
    if length and array.dtype.kind not in "biu":
        if array.dtype.kind != "f" or np.count_nonzero(np.isfinite(array)) < length:
            raise InputError(f"{what} must be finite numbers")
        if np.issubdtype(dtype, np.integer) and (array != np.round(array)).any():
            raise InputError(f"{what} must be whole numbers")
    return frozen(array, dtype)
