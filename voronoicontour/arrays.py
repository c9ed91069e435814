"""Array types, and the checks that every array from a user passes through."""

import base64
from collections.abc import Iterator
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from voronoicontour.errors import ContourError

Floats = NDArray[Any]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]

# Elements of a temporary that still fits a core's cache.
_BLOCK = 1 << 17


def read_only(array: ArrayLike, dtype: DTypeLike = float) -> NDArray[Any]:
    """Return a read-only copy; an array that is one already is shared."""
    frozen = isinstance(array, np.ndarray) and array.flags.owndata and not array.flags.writeable
    if frozen and type(array) is np.ndarray and array.dtype == dtype:
        return array
    copy = np.array(array, dtype=dtype)
    copy.flags.writeable = False
    return copy


def as_floats(values: object, what: str) -> Floats:
    """Return `values` as finite floats, without a copy where they already are."""
    try:
        if np.iscomplexobj(np.asarray(values)):
            raise TypeError("complex values")
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError, OverflowError) as error:
        raise ContourError(f"The {what} must be an array of real numbers ({error}).") from None
    if np.ma.is_masked(values):
        raise ContourError(f"There are masked values in the {what}. Drop those rows first.")
    if array.size and not (np.isfinite(array.min()) and np.isfinite(array.max())):
        bad = np.argwhere(~np.isfinite(np.atleast_1d(array)))
        first = tuple(int(i) for i in bad[0])
        raise ContourError(
            f"There are {len(bad)} NaN or infinite value(s) in the {what}; the first is "
            f"{np.atleast_1d(array)[first]} at index {list(first)}. Drop or replace them."
        )
    return array


def as_points(values: object, what: str, dimension: int | None = None) -> Floats:
    """Return `values` as a finite (N, n) array; one point of known dimension may come flat."""
    array = as_floats(values, what)
    if array.ndim == 1 and len(array) == dimension:
        return array[None]
    if array.ndim != 2 or (dimension is not None and array.shape[1] != dimension):
        raise ContourError(
            f"The {what} must have shape (N, {dimension or 'n'}), one column for each variable; "
            f"got shape {array.shape}."
        )
    return array


def as_count(value: object, what: str, least: int, most: int) -> int:
    """Return `value` as a whole number within its limits."""
    if isinstance(value, Integral) or (isinstance(value, float) and value.is_integer()):
        count = int(value)
        if least <= count <= most and not isinstance(value, bool):
            return count
    raise ContourError(
        f"The {what} must be a whole number from {least:,} to {most:,}; got {value!r}."
    )


def as_positive(value: object, what: str) -> float:
    """Return `value` as a finite number above zero."""
    if isinstance(value, bool) or not isinstance(value, Real) or value <= 0 or not value < 1e300:
        raise ContourError(f"The {what} must be a finite number above zero; got {value!r}.")
    return float(value)


def random_generator(seed: object) -> np.random.Generator:
    """Return the generator of a seed; None is the default seed, so results always repeat."""
    if isinstance(seed, np.random.Generator):
        return seed
    return np.random.default_rng(0 if seed is None else as_count(seed, "seed", 0, 2**64 - 1))


def blocks(count: int, width: int, size: int = _BLOCK) -> Iterator[slice]:
    """Cut `count` rows into slices whose product with `width` is about `size` elements."""
    step = max(1, size // max(1, width))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def row_dots(a: Floats, b: Floats) -> Floats:
    """Return the dot product of each row of `a` with the same row of `b`."""
    return np.einsum("ij,ij->i", a, b)


def unit(vectors: Floats) -> Floats:
    """Scale each row to length one."""
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def encode_floats(table: Floats) -> str:
    """Return an array as text that keeps every bit."""
    return base64.b64encode(table.astype("<f8").tobytes()).decode()


def decode_floats(text: str, columns: int) -> Floats:
    doubles = np.frombuffer(base64.b64decode(text, validate=True), "<f8")
    return as_floats(doubles, "table").reshape(-1, columns)


def stable_order(values: Floats) -> Ints:
    """Return the stable `argsort`, by two quick sorts, which take a third of its time."""
    order, shift = np.argsort(values), len(values).bit_length()
    ordered = values[order]
    if not (ties := ordered[1:] == ordered[:-1]).any():
        return order
    return np.sort(np.r_[0, (~ties).cumsum()] << shift | order) & ((1 << shift) - 1)


def fractions(count: int, step: float) -> Floats:
    """Return the fractional parts of the first multiples of a step."""
    multiples = np.arange(count) * step
    return multiples - np.floor(multiples)
