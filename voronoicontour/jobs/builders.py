"""The public builders of contours, which read a table as a file and warn as the command does."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeVar, Unpack, overload

from numpy.typing import ArrayLike

from voronoicontour.arrays import Floats
from voronoicontour.checks.warnings import contour_warnings
from voronoicontour.choices import Correction, Engine, EstimatorName, Space
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.methods import density, direct_sampling, iform, voronoi
from voronoicontour.contours.methods.voronoi import VoronoiKeywords
from voronoicontour.errors import warn_of
from voronoicontour.estimators import sources
from voronoicontour.estimators.sources import Source
from voronoicontour.jobs.fit import record_behind
from voronoicontour.jobs.own_data import with_data_source
from voronoicontour.jobs.reading import read_source
from voronoicontour.models.base import Model

_Built = TypeVar("_Built", bound=Contour | list[Contour])


@overload
def voronoi_contour(
    source: Source, probability: float, **options: Unpack[VoronoiKeywords]
) -> Contour: ...
@overload
def voronoi_contour(
    source: Source, probability: Sequence[float], **options: Unpack[VoronoiKeywords]
) -> list[Contour]: ...
def voronoi_contour(
    source: Source,
    probability: float | Sequence[float],
    *,
    directions: int | ArrayLike | None = None,
    weights: str | ArrayLike | None = None,
    correction: Correction = "project",
    estimator: EstimatorName = "auto",
    seed: int | None = 0,
    samples: int | None = None,
    storm_hours: float | None = None,
    peak_fraction: float | None = None,
    origin: ArrayLike | None = None,
    engine: Engine = "auto",
    space: Space = "linear",
) -> Contour | list[Contour]:
    """Return the convex contour none of whose tangent planes is exceeded above the probability.

    In each direction a plane is placed where it is exceeded with the probability. The region inside
    all the planes is found as a Voronoi cell, and enlarged if it does not reach some of them.

    Return periods that are built in one call nest exactly in 2-D and 3-D.

    Parameters
    ----------
    source : distribution, Record, Climate, DataFrame or array of shape (N, n)
        A joint distribution, as in `contour`, or sea states with one column for each variable.
    probability : float or sequence of float
        Exceedance probability per sea state, between 0 and 0.5. Several give a list of contours.
    directions : int or array_like of shape (M, n), optional
        By default directions are added until the facets lie close to the exact contour. A number
        gives that many, evenly spread in standardised (whitened) variables and including ± each
        axis. An array is used as it is.
    correction : {"project", "minimal", "none"}
        How to enlarge a cell that does not reach some planes: by projecting its nearest vertices
        onto them, with the least mean width (2-D and 3-D), or not at all.
    weights, estimator, seed, samples, storm_hours, peak_fraction
        As in `percentiles`.
    origin : array_like of shape (n,), optional
        The interior point whose Voronoi cell is taken; by default the geometric median. The contour
        does not depend on it.
    engine : {"auto", "voronoi", "hull"}
        As in `voronoi_cell`.
    space : {"linear", "log"}
        With ``"log"`` the cell is built in the logarithms of the positive variables, where any
        given directions lie too, and returned in the source's units. It then bounds the failure
        regions of responses such as Hs^a · T^b, and is not convex.

    Returns
    -------
    Contour, or a list of them
        A list if `probability` is a sequence, in the same order.

    Examples
    --------
    >>> import voronoicontour as vc
    >>> contour = vc.voronoi_contour(vc.load_model("west-shetland-total"), 1.3689e-5)
    >>> contour.bounds[1].round(2).tolist(), contour.validity.proper
    ([15.51, 20.99], True)
    """
    source = read_source(source, estimator, weights)
    built = voronoi.voronoi_contour(
        source,
        probability,
        directions=directions,
        weights=weights,
        correction=correction,
        estimator=estimator,
        seed=seed,
        samples=samples,
        storm_hours=storm_hours,
        peak_fraction=peak_fraction,
        origin=origin,
        engine=engine,
        space=space,
    )
    return _with_record(built, source, weights)


def direct_sampling_contour(
    model: Source,
    probability: float,
    *,
    directions: int = 360,
    hull: bool = True,
    estimator: EstimatorName = "auto",
    seed: int | None = 0,
    samples: int | None = None,
) -> Contour:
    """Return the direct-sampling contour, in 2-D.

    In each direction a line is placed where it is exceeded with the probability, and the polygon
    joins the crossings of each line with the next. Where a line does not touch the region inside
    the others, the polygon runs backwards and makes a loop; ``validity.loops`` counts them.

    Parameters
    ----------
    model : model, or a sample
        A joint model of two variables, or sea states as a Record, Climate, DataFrame or array.
    probability : float
        Exceedance probability per sea state, between 0 and 0.5; see `exceedance_probability`.
    directions : int
        The number of lines, evenly spaced in standardised (whitened) variables.
    hull : bool
        Return the polygon's convex hull, as Eskeland does, or else the raw polygon.
    estimator, seed, samples
        As in `percentiles`; ``"tail-sampling"`` is the published one.

    Returns
    -------
    Contour
        The polygon, or its convex hull.
    """
    model = read_source(model, estimator)
    return _with_record(
        direct_sampling.direct_sampling_contour(
            model,
            probability,
            directions=directions,
            hull=hull,
            estimator=estimator,
            seed=seed,
            samples=samples,
        ),
        model,
    )


def iform_contour(
    model: Model,
    probability: float,
    *,
    points: int | None = None,
    order: Sequence[str] | None = None,
) -> Contour:
    """Return the contour of the inverse first-order reliability method (IFORM).

    It is a sphere in standard normal space, each of whose tangent planes is exceeded with the
    probability, mapped to the model's variables. There it may be concave, and a convex failure
    region may have several times the probability: see `assess`.

    Another order of the variables is found on a grid, which is too coarse for a correlation above
    about 0.995; the summary then warns. Above 3-D the flat facets cut inside the smooth surface on
    which the vertices lie.

    Parameters
    ----------
    model : model
        The joint distribution of the sea states.
    probability : float
        Exceedance probability per sea state, between 0 and 0.5; see `exceedance_probability`.
    points : int, optional
        Number of vertices: by default 360 in 2-D and 4,000 in 3-D, with more wherever a chord
        would cut inside the exact contour.
    order : pair of str, optional
        For a 2-D model, the variable to condition on and then the other. The contour depends on
        it. The order that is not the model's own is found numerically from the density.

    Returns
    -------
    Contour
        Its ``validity.valid`` is None, since the method gives no guarantee in these variables.
    """
    return _with_record(iform.iform_contour(model, probability, points=points, order=order), model)


def isorm_contour(
    model: Model,
    probability: float,
    *,
    points: int | None = None,
    order: Sequence[str] | None = None,
) -> Contour:
    """Return the contour of the inverse second-order reliability method (ISORM).

    It is a sphere in standard normal space, mapped to the model's variables. The probability is the
    total of all sea states outside it, so it is larger than the IFORM contour.

    Parameters
    ----------
    model, probability, points, order
        As in `iform_contour`, but with 16,000 points in 3-D.

    Returns
    -------
    Contour
        No failure region outside it has more than the probability.
    """
    return _with_record(iform.isorm_contour(model, probability, points=points, order=order), model)


def highest_density_contour(model: Model, probability: float) -> Contour:
    """Return the smallest region whose outside has the given total probability.

    Parameters
    ----------
    model : model
        A joint distribution of two or three variables.
    probability : float
        Total probability per sea state of lying outside the contour, between 0 and 0.5.

    Returns
    -------
    Contour
        It may have several separate regions. Holes in them are filled, and noted.
    """
    return _with_record(density.highest_density_contour(model, probability), model)


def isodensity_contour(model: Model, probability: float) -> Contour:
    """Return the line or surface of constant density that just encloses the IFORM contour.

    Its density is the least that occurs on the IFORM contour (Eskeland, section 2.4).

    Parameters
    ----------
    model : model
        A joint distribution of two or three variables.
    probability : float
        The exceedance probability of that IFORM contour.

    Returns
    -------
    Contour
        Its own exceedance probability is not guaranteed; `assess` measures it.
    """
    return _with_record(density.isodensity_contour(model, probability), model)


def percentiles(
    source: Source,
    directions: ArrayLike,
    probability: float,
    *,
    weights: str | ArrayLike | None = None,
    estimator: EstimatorName = "auto",
    seed: int | None = 0,
    samples: int | None = None,
    storm_hours: float | None = None,
    peak_fraction: float | None = None,
    return_error: bool = False,
) -> Floats | tuple[Floats, Floats]:
    """Return the value that u·X exceeds with the probability, for each direction u.

    X is the sea state. The literature writes this value as C(u); along an axis it is that
    variable's marginal return value.

    Parameters
    ----------
    source : distribution, Record, Climate, DataFrame or array of shape (N, n)
        A joint distribution, as in `contour`, or sea states with one column for each variable.
    directions : array_like, shape (M, n)
        The vectors u, used as given: twice the vector gives twice the value.
    probability : float
        Exceedance probability per sea state, between 0 and 0.5; see `exceedance_probability`.
    weights : str or array_like of shape (N,), optional
        The rows' weights in an importance sample or their counts in a scatter table, or the column
        that holds them. Only their ratios matter.
    estimator : str
        For a model: ``"quadrature"`` (the default), ``"tail-sampling"`` or ``"monte-carlo"``, which
        is a `Sampler`'s only one. For data: ``"empirical"`` (the default), which counts rows;
        ``"states"``, which fits tails where under 100 rows exceed the value; or ``"peaks"``, peaks
        over threshold.
    seed, samples : int, optional
        Seed and size of a Monte Carlo sample.
    storm_hours, peak_fraction : float, optional
        For ``"peaks"``: the window in hours in which a storm peak is the largest (48), and the
        fraction of peaks over the threshold (0.1, or more in a short record so as to have 30).
    return_error : bool
        Also return each value's error: an estimated bound for quadrature, else the standard error.

    Returns
    -------
    ndarray, shape (M,), or a pair of them
        The values, and with `return_error` their errors.
    """
    source = read_source(source, estimator, weights)
    return sources.percentiles(
        source,
        directions,
        probability,
        weights=weights,
        estimator=estimator,
        seed=seed,
        samples=samples,
        storm_hours=storm_hours,
        peak_fraction=peak_fraction,
        return_error=return_error,
    )


def _with_record(built: _Built, source: object, weights: object = None) -> _Built:
    """Warn where a contour disagrees with its record, and note in it how that was read."""
    if weights is None and (record := record_behind(source)) is not None:
        contours: list[Contour] = built if isinstance(built, list) else [built]
        warn_of(caution for each in contours for caution in contour_warnings(each, record))
    return with_data_source(built, source)
