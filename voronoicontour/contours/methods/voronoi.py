"""The Voronoi contour: algorithms 6.1 and 6.2 of Hafver, Agrell and Vanem."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import as_count, as_points, unit
from voronoicontour.contours.construction import planes as choosing
from voronoicontour.contours.construction.algorithm import construct
from voronoicontour.contours.contour import Contour, annotated
from voronoicontour.contours.log_space import SPACES, from_log_space
from voronoicontour.errors import ContourError, check_choice
from voronoicontour.estimators.base import Estimator
from voronoicontour.estimators.logarithms import log_source, positive_axes, zero_levels
from voronoicontour.estimators.sources import (
    Labels,
    Source,
    make_estimator,
    model_labels,
)
from voronoicontour.estimators.tails.states import States
from voronoicontour.geometry.cells.cell import check_engine
from voronoicontour.geometry.cells.halfspaces import check_enclosing
from voronoicontour.geometry.cells.logarithms import to_logs
from voronoicontour.geometry.directions import MAX_DIRECTIONS, check_directions
from voronoicontour.models.probability import check_probability
from voronoicontour.models.validation import check_model, is_model
from voronoicontour.naming import in_order
from voronoicontour.records.record import as_record

CORRECTIONS = ("none", "project", "minimal")
# Past these numbers of directions, a contour takes many minutes.
_MOST_PLANES = {4: 20_000, 5: 20_000, 6: 5_000, 7: 5_000, 8: 5_000}


@overload
def voronoi_contour(
    source: Source,
    probability: float,
    *,
    directions: int | ArrayLike | None = None,
    correction: str = "project",
    estimator: str = "auto",
    seed: int | None = 0,
    samples: int | None = None,
    storm_hours: float | None = None,
    peak_fraction: float | None = None,
    origin: ArrayLike | None = None,
    engine: str = "auto",
    space: str = "linear",
) -> Contour: ...
@overload
def voronoi_contour(
    source: Source,
    probability: Sequence[float],
    *,
    directions: int | ArrayLike | None = None,
    correction: str = "project",
    estimator: str = "auto",
    seed: int | None = 0,
    samples: int | None = None,
    storm_hours: float | None = None,
    peak_fraction: float | None = None,
    origin: ArrayLike | None = None,
    engine: str = "auto",
    space: str = "linear",
) -> list[Contour]: ...
def voronoi_contour(
    source: Source,
    probability: float | Sequence[float],
    *,
    directions: int | ArrayLike | None = None,
    correction: str = "project",
    estimator: str = "auto",
    seed: int | None = 0,
    samples: int | None = None,
    storm_hours: float | None = None,
    peak_fraction: float | None = None,
    origin: ArrayLike | None = None,
    engine: str = "auto",
    space: str = "linear",
) -> Contour | list[Contour]:
    """Return the convex contour whose supporting half-spaces each hold at most the probability.

    Parameters
    ----------
    source : model, Record, DataFrame or array of shape (N, n)
    probability : float or sequence of float
        Between 0 and 0.5. Several share their work, and give a list of contours.
    directions : int or array_like of shape (M, n), optional
        By default they are added until the contour is tight. A count gives that many, even in
        whitened variables and with ± each axis. An array is used as it is, without whitening.
    correction : {"project", "minimal", "none"}
        How to enlarge a cell that some planes miss: by projection, to the least mean width
        (2-D and 3-D), or not at all.
    estimator, seed, samples, storm_hours, peak_fraction
        As in `percentiles`.
    origin : array_like of shape (n,), optional
        The point to reflect; by default the geometric median. The contour does not depend on it.
    engine : {"auto", "voronoi", "hull"}
        As in `voronoi_cell`.
    space : {"linear", "log"}
        With ``"log"`` the cell is built in the logarithms of the positive variables, where any
        given directions lie too, and returned in the source's units. It then bounds the failure
        regions of responses such as Hs^a · T^b, and is not convex.

    Returns
    -------
    Contour, or a list of them

    Examples
    --------
    >>> import voronoicontour as vc
    >>> contour = vc.voronoi_contour(vc.load_model("west-shetland-total"), 1.3689e-5)
    >>> contour.bounds[1].round(2).tolist(), contour.validity.proper
    ([15.51, 20.99], True)
    """
    several = isinstance(probability, list | tuple) or np.ndim(probability) > 0
    probabilities = [check_probability(p) for p in (probability if several else [probability])]  # type: ignore[union-attr]
    check_choice("correction", correction, CORRECTIONS)
    check_choice("space", space, SPACES)
    ready, labels, axes, notes = _prepared(
        source, space, estimator, seed, samples, storm_hours, peak_fraction
    )
    dimension = len(labels.names)
    if correction == "minimal" and dimension > 3:
        raise ContourError(
            f'correction="minimal" works in 2-D and 3-D, not {dimension}-D. Use "project".'
        )
    most, what = (
        _MOST_PLANES.get(dimension, MAX_DIRECTIONS),
        f"number of directions in {dimension}-D",
    )
    if directions is None:
        count = choosing.default_counts(ready, dimension)[1]
    elif np.isscalar(directions):
        count = directions = as_count(directions, what, 2 * dimension, most)
    else:
        directions = unit(check_directions(in_order(directions, labels.names), dimension))
        check_enclosing(directions)
        count = as_count(len(directions), what, 1, most)
    check_engine(engine, count, dimension)

    options = {
        "directions": "given" if isinstance(directions, np.ndarray) else directions,
        "correction": correction,
        "estimator": ready.name,
        "seed": seed,
        "samples": samples,
        "storm_hours": storm_hours,
        "peak_fraction": peak_fraction,
    }
    if axes and origin is not None:
        origin = to_logs(as_points(origin, "origin", dimension)[0], axes)
    built: dict[float, Contour] = {}
    held = None
    # A model's smallest probability needs the longest tables, which then serve the rest. A
    # record's contours are built outward instead, so that each can hold the one before.
    for p in sorted(set(probabilities), reverse=isinstance(ready, States)):
        contour = construct(ready, labels, p, directions, origin, engine, options, held)
        held = contour.vertices if dimension <= 3 else None
        built[p] = from_log_space(annotated(contour, *notes), axes)
    return [built[p] for p in probabilities] if several else built[probabilities[0]]


def _prepared(
    source: Any, space: str, *options: Any
) -> tuple[Estimator, Labels, tuple[int, ...], list[str]]:
    """Return the estimator in the space, its labels, the logged variables, and notes on them."""
    if space == "linear" or isinstance(source, str | os.PathLike):
        return *make_estimator(source, *options), (), []
    axes = positive_axes(source)
    ready, labels = make_estimator(log_source(source, axes), *options, logged=axes)  # type: ignore[misc]
    names = [labels.names[axis] for axis in axes]
    response = " · ".join(map("{}^{}".format, names, "abcdefgh"))
    notes = [
        f"Built in the logarithms of {', '.join(names)}. Its probability holds for failure regions "
        f"that are convex in those, as for a response {response}; a half-space in the variables "
        "themselves may hold more."
    ]
    if is_model(source):
        return ready, model_labels(check_model(source, "A contour")), axes, notes
    notes += [
        f"Zero has no logarithm, so {labels.names[axis]} = 0 was taken as {level:.3g}, half its "
        "smallest other value."
        for axis, level in zero_levels(as_record(source), axes).items()
    ]
    return ready, labels, axes, notes
