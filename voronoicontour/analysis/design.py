"""Design conditions: the sea states on a contour that go into a load analysis."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from voronoicontour.analysis.assessment import require_sound
from voronoicontour.arrays import Floats, as_count, as_floats
from voronoicontour.contours.contour import Contour, region
from voronoicontour.contours.space import in_own_space, log_axes
from voronoicontour.errors import ContourError, check_choice
from voronoicontour.geometry.bent import BentPolytope
from voronoicontour.geometry.directions import even_directions
from voronoicontour.geometry.envelope import top_values
from voronoicontour.naming import standard_name

if TYPE_CHECKING:
    import pandas as pd

MAX_CONDITIONS = 100_000


def design_conditions(
    contour: Contour,
    at: Mapping[str, Any] | None = None,
    *,
    count: int | None = None,
    largest: str | None = None,
) -> pd.DataFrame:
    """Return the largest Hs at given values of the other variables, or states on the severe side.

    Parameters
    ----------
    contour : Contour
    at : mapping of name to values, optional
        Such as ``{"Tz": [6, 8, 10], "U10": [15, 25]}``; every combination gives a row. A
        variable left out is free, and takes the value at which Hs is largest. By default, ten
        values over the closed range of each other variable.
    count : int, optional
        Instead of `at`: this many states spread over the upper side, the highest among them.
    largest : str, optional
        The variable to maximise; by default Hs, or else the first.

    Returns
    -------
    DataFrame
        A column a variable, and ``on_contour``. A row whose values miss the contour is kept,
        with NaN for Hs and ``on_contour`` False. ``attrs["units"]`` has the units.
    """
    import pandas as pd

    names = require_sound(contour, "A table of design conditions").names
    if largest is None:
        largest = next((name for name in names if standard_name(name) == "Hs"), names[0])
    check_choice("variable", largest, names)
    axis = names.index(largest)
    if isinstance(region(contour), BentPolytope):
        return _in_logarithms(contour, at, count, largest)
    if count is None:
        states = _at_values(contour, axis, at)
    elif at is None:
        states = _severe_side(contour, axis, as_count(count, "number of states", 1, 1000))
    else:
        raise ContourError("Give either values for the design conditions or a count, not both.")
    table = pd.DataFrame(states, columns=list(names))
    table["on_contour"] = ~np.isnan(states[:, axis])
    table.attrs["units"] = dict(zip(names, contour.units, strict=True))
    return table


def _in_logarithms(
    contour: Contour, at: Mapping[str, Any] | None, count: int | None, largest: str
) -> pd.DataFrame:
    """Tabulate the convex contour in logarithms, which keeps the order of every variable."""
    names = [contour.names[axis] for axis in log_axes(contour)]
    if isinstance(at, Mapping):
        at = {
            name: np.log(np.maximum(as_floats(values, f"values of {name}"), 1e-300))
            if name in names
            else values
            for name, values in at.items()
        }
    table = design_conditions(in_own_space(contour), at, count=count, largest=largest)
    table[names] = np.exp(table[names]).round(12)
    return table


def _at_values(contour: Contour, axis: int, at: Mapping[str, Any] | None) -> Floats:
    names = contour.names
    others = [name for name in names if name != names[axis]]
    if at is None or (isinstance(at, Mapping) and not at):
        low, high = contour.bounds
        grid = np.linspace(low, high, 10 if len(others) <= 2 else 4)
        at = {n: grid[:, names.index(n)] for n in others}
    if not isinstance(at, Mapping):
        raise ContourError(f"Give the values by name, as in {{{others[0]!r}: [6, 8, 10]}}.")
    for name in at:
        check_choice("variable to fix", name, others)
    given = [name for name in others if name in at]
    values = [as_floats(at[name], f"values of {name}").ravel() for name in given]
    as_count(
        int(np.prod([float(len(v)) for v in values])),
        "number of design conditions",
        1,
        MAX_CONDITIONS,
    )
    grid = np.stack(np.meshgrid(*values, indexing="ij"), axis=-1).reshape(-1, len(given))
    states = np.full((len(grid), len(names)), np.nan)
    columns = [names.index(name) for name in given]
    states[:, columns] = grid
    if len(given) == len(others):
        states[:, axis] = top_values(region(contour), axis, grid)
        return states

    # With variables left free, the top is that of the shadow; then find what casts it.
    kept = [axis, *columns]
    states[:, axis] = top_values(region(contour).project(kept), 0, grid)
    free = [index for index in range(len(names)) if index not in kept]
    middle = contour.bounds.mean(axis=0)[columns]
    rest = [index for index in range(len(names)) if index not in columns]
    for row in np.flatnonzero(~np.isnan(states[:, axis])):
        # The cut at the very end of the range has no interior, so step just inside.
        for inward in (0, 1e-6, 1e-4, 1e-2):
            where = grid[row] + inward * (middle - grid[row])
            try:
                cut = region(contour).slice(dict(zip(columns, where, strict=True)))
            except ContourError:
                continue
            top = cut.furthest(np.eye(len(rest))[[rest.index(axis)]])[0]
            states[row, free] = top[[rest.index(index) for index in free]]
            break
    return states


def _severe_side(contour: Contour, axis: int, count: int) -> Floats:
    shape, sizes = region(contour), np.ptp(contour.bounds, axis=0)
    dimension = len(sizes)

    def lifted(floor: Floats) -> Floats:
        states = np.insert(floor, axis, top_values(shape, axis, floor), axis=1)
        return states[~np.isnan(states[:, axis])]

    summit = shape.furthest(np.eye(dimension)[[axis]])[0]
    if dimension == 2:
        ridge = lifted(np.unique(shape.vertices[:, 1 - axis])[:, None])
        along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(ridge / sizes, axis=0), axis=1))]
        stops = np.interp(np.linspace(0, along[-1], count), along, ridge[:, 1 - axis])
        states = lifted(stops[:, None])
        if len(states) == count:
            states[np.linalg.norm((states - summit) / sizes, axis=1).argmin()] = summit
            return states

    # Otherwise take each next state furthest from those before, among many on the upper side.
    rim = np.delete(shape.furthest(even_directions(dimension, 1000) / sizes), axis, axis=1)
    shares = np.random.default_rng(0).random((4000, 1))
    pairs = np.random.default_rng(1).integers(len(rim), size=(2, 4000))
    pool = lifted(np.vstack([rim, shares * rim[pairs[0]] + (1 - shares) * rim[pairs[1]]]))
    chosen, nearest = [summit], np.full(len(pool), np.inf)
    while len(chosen) < count:
        nearest = np.minimum(nearest, np.linalg.norm((pool - chosen[-1]) / sizes, axis=1))
        chosen.append(pool[nearest.argmax()])
    states = np.array(chosen)
    return states[np.lexsort(np.delete(states, axis, axis=1).T[::-1])]
