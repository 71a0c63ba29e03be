"""Points as callers hold them, checked and copied for the library."""

import os
from dataclasses import dataclass
from typing import TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._records import Array

PathLike: TypeAlias = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Scan:
    """Points in memory, with whatever else is known of them."""

    xyz: ArrayLike
    """Of shape (n, 3); or (n, 2), in the plane z = 0. A row with a NaN counts as missing."""
    labels: ArrayLike | None = None
    """A whole number or a string for each point, which `scan[3]` or `scan["top"]` selects by."""
    normals: ArrayLike | None = None
    """One for each point, out of the material."""
    triangles: ArrayLike | None = None
    """Rows of three indices into `xyz`, counter-clockwise from outside."""


Source: TypeAlias = Scan | PathLike | tuple[ArrayLike, ArrayLike] | ArrayLike


def pinned(source: Source) -> Scan | str:
    """A source that means the same after the working folder has changed."""
    if isinstance(source, Scan):
        return source
    if isinstance(source, str | os.PathLike):
        return os.path.abspath(source)
    if isinstance(source, tuple) and len(source) == 2 and np.ndim(source[0]) == 2:
        return Scan(source[0], source[1])
    return Scan(cast(ArrayLike, source))


def native(source: Scan | str) -> _native.Points:
    if isinstance(source, str):
        return _native.Points.file(source)

    labels, names = (None, None) if source.labels is None else _labels(source.labels)
    normals = None if source.normals is None else _vectors(source.normals, "normals")
    triangles = None if source.triangles is None else _triangles(source.triangles)
    return _native.Points(_vectors(source.xyz, "points"), labels, names, normals, triangles)


def _vectors(given: ArrayLike, what: str) -> Array:
    # For the usual array, the checks below are a large share of a small fit's time.
    if type(given) is np.ndarray and given.dtype == np.float64 and given.shape[1:] == (3,) and given.flags.carray:
        return given

    if np.iscomplexobj(given):
        raise ValueError(f"{what} must be real numbers")
    rows = np.asarray(np.ma.filled(given.astype(np.float64), np.nan) if isinstance(given, np.ma.MaskedArray) else given)
    if rows.ndim != 2 or rows.shape[1] not in (2, 3):
        raise ValueError(f"{what} must have the shape (n, 3), not {rows.shape}")
    if rows.shape[1] == 2:
        rows = np.pad(rows, [(0, 0), (0, 1)])
    return np.require(rows, np.float64, ["C", "A"])


def _labels(given: ArrayLike) -> tuple[NDArray[np.int64], list[str] | None]:
    labels = np.asarray(given)
    if labels.ndim != 1:
        raise ValueError(f"labels must have the shape (n,), not {labels.shape}")
    if labels.dtype.kind in "USOT":
        names, indices = np.unique(np.array(labels.tolist()).astype(str), return_inverse=True)
        return indices.astype(np.int64), names.tolist()
    return _whole_numbers(labels, "labels"), None


def _triangles(given: ArrayLike) -> NDArray[np.uint32]:
    corners = _whole_numbers(np.asarray(given), "triangles")
    if corners.ndim != 2 or corners.shape[1] != 3:
        raise ValueError(f"triangles must have the shape (m, 3), not {corners.shape}")
    if not np.array_equal(narrow := corners.astype(np.uint32), corners):
        raise ValueError("the corners of triangles must be indices of points, from 0")
    return narrow


def _whole_numbers(given: NDArray[np.generic], what: str) -> NDArray[np.int64]:
    with np.errstate(invalid="ignore"):
        whole = np.require(given, np.int64, ["C", "A"])
    if not np.array_equal(whole, given):
        raise ValueError(f"{what} must be whole numbers")
    return whole
