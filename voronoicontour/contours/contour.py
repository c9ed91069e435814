"""The result of every contour method."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Bools, Floats, as_floats, as_points
from voronoicontour.choices import Correction
from voronoicontour.contours.base import ContourData, metadata, with_metadata, with_notes
from voronoicontour.contours.construction.algorithm import Construction, check_correction, construct
from voronoicontour.contours.construction.planes import checked_directions
from voronoicontour.contours.exact.sections import TIGHT, SourceView, with_saved_source, with_source
from voronoicontour.contours.metadata import Metadata, Options, OutlineAsRead, VoronoiOptions
from voronoicontour.contours.quality import Validity
from voronoicontour.contours.summary import contour_summary, percent
from voronoicontour.errors import ContourError, require, suggestion, warn
from voronoicontour.estimators.base import Estimator
from voronoicontour.estimators.given import GivenLevels
from voronoicontour.estimators.sources import Labels
from voronoicontour.geometry import distance as distances
from voronoicontour.geometry.cells.cell import Cell
from voronoicontour.geometry.cells.logarithms import ContourRegion, LogPolytope
from voronoicontour.geometry.cells.polytope import Polytope, Region, region_of
from voronoicontour.geometry.directions import check_dimension, check_directions
from voronoicontour.geometry.polygons import to_polygon
from voronoicontour.geometry.shapes import (
    Shape,
    arrays_of,
    is_mesh,
    is_outline,
    is_shape,
    surface_from,
)
from voronoicontour.geometry.surface import EmptySliceError, Surface
from voronoicontour.json_types import JsonObject
from voronoicontour.keywords import for_reader, spelt
from voronoicontour.models.probability import check_probability
from voronoicontour.naming import (
    by_name,
    checked_labels,
    default_names,
    match_variables,
    split_unit,
)
from voronoicontour.records.record import Record, select
from voronoicontour.version import __version__

if TYPE_CHECKING:
    import pandas as pd
    import pyvista as pv
    import shapely
    import trimesh

Scale: TypeAlias = ArrayLike | Mapping[str, float]


@dataclass(frozen=True, eq=False, repr=False)
class Contour(ContourData):
    """An environmental contour: the boundary of the sea states to design for.

    Contours come from `contour`, from each method's own function, from `load_contour`, and from
    `from_shape` and `from_percentiles`; the constructor is not public. Printing one gives its
    summary. Compare two with `equals`, since ``==`` asks whether they are the same object.

    Attributes
    ----------
    vertices : ndarray, shape (k, n)
        Columns in the order of `names`. In 2-D anticlockwise, with no repeated point; separate
        regions follow one another.
    facets : ndarray of int, shape (f, n)
        Rows of `vertices` that make each edge, triangle or simplex, facing outward.
    names, units : tuple of str
        Each variable's name and unit; a unit is empty where the source gives none.
    probability : float or None
        The exceedance probability per sea state that it was built at; None for a file that does not
        say.
    state_hours : float or None
        Duration of one sea state in hours.
    method : str
        Such as ``"voronoi"``, ``"iform"`` or ``"imported"``.
    volume : float or None
        The area in 2-D. Above 3-D it is integrated numerically, and None where too costly.
    validity : Validity
        Whether it meets its probability in every direction, and how it was corrected.
    error : Accuracy
        The numerical or standard error of its position.
    cell : Cell or None
        The Voronoi cell before any correction; None for other methods.
    notes : tuple of str
        What was assumed or adjusted.
    provenance : dict
        Source, options, seed and version.
    """

    def __post_init__(self) -> None:
        # A file holds planes and a source apart. A contour made from another has no planes of
        # its own in its validity, and so gets no source here.
        shape = polytope_of(self)
        built = self.method == "voronoi" and self.validity.valid and self.probability
        unread = shape and not shape.source and self.validity.directions == len(shape.cell.offsets)
        if built and unread:
            object.__setattr__(self, "_region", with_saved_source(self))

    @classmethod
    def from_shape(
        cls,
        shape: Shape,
        *,
        names: Sequence[str],
        probability: float | None = None,
        units: Sequence[str] | None = None,
    ) -> Contour:
        """Return a polygon or a closed surface as a contour.

        Holes, several parts and an open mesh are refused. An outline that crosses itself is
        returned as it is, for `validate` and `assess` to report on.

        Parameters
        ----------
        shape : shapely Polygon, trimesh.Trimesh, pyvista.PolyData or array_like of shape (k, n)
            An array has a polygon's vertices in order, either way round; with three or more
            columns, points on a convex surface. A DataFrame's columns are matched by name.
        names : sequence of str
            The variable along each coordinate, such as ``("Hs", "Tz")``.
        probability : float, optional
            The exceedance probability per sea state that it is meant to have, which `assess` tests.
        units : sequence of str, optional
            By default a known variable is taken to be in metres and seconds.

        Returns
        -------
        Contour
            Its method is ``"imported"``.

        Examples
        --------
        >>> import voronoicontour as vc
        >>> vc.Contour.from_shape([(0, 2), (8, 10), (0, 14)], names=("Hs", "Tz")).volume
        48.0
        """
        probability = None if probability is None else check_probability(probability)
        vertices, facets = arrays_of(by_name(shape, checked_labels(names, None)[0]))
        surface = surface_from(vertices, facets)
        labels = checked_labels(names, units, surface.dimension)
        as_read = OutlineAsRead.of(vertices) if surface.dimension == 2 else None
        return cls(
            surface, *labels, probability, None, "imported", _metadata=Metadata(as_read=as_read)
        )

    @classmethod
    def from_percentiles(
        cls,
        directions: int | ArrayLike | None,
        levels: ArrayLike | Callable[[Floats], ArrayLike],
        *,
        names: Sequence[str],
        probability: float | None = None,
        correction: Correction = "project",
        units: Sequence[str] | None = None,
    ) -> Contour:
        """Return the Voronoi contour of your own C(u), checked and corrected, in any dimension.

        C(u) is the level that u·X exceeds with the probability. A function is also checked between
        the directions, until the contour falls short by no more than 0.01 % of its width.

        Parameters
        ----------
        directions : array_like of shape (M, n), int or None
            The vectors u. With a function also their number, or None to choose them as
            `voronoi_contour` does.
        levels : array_like of shape (M,), or callable
            C(u) for each vector as it is given, or a function from (M, n) unit vectors to their M
            levels.
        names : sequence of str
            The n variables.
        probability : float, optional
            The exceedance probability per sea state of these levels, which `assess` tests.
        correction : {"project", "minimal", "none"}
            As in `voronoi_contour`.
        units : sequence of str, optional
            One for each variable.

        Returns
        -------
        Contour
            With its `validity`, and the uncorrected `cell`.

        Examples
        --------
        >>> import voronoicontour as vc
        >>> u = vc.even_directions(2, 4)
        >>> square = vc.Contour.from_percentiles(u, [1, 1, 1, 1], names=("x", "y"))
        >>> round(square.volume, 9), square.validity.proper
        (4.0, True)
        """
        names, units = checked_labels(names, units)
        check_dimension(dimension := len(names))
        check_correction(correction, dimension)
        probability = None if probability is None else check_probability(probability)
        if callable(levels):
            estimator = GivenLevels(levels, dimension)
        elif directions is None or np.isscalar(directions):
            raise ContourError(
                f"An array of levels needs its directions, of shape (M, {dimension}); got "
                f"{directions!r}. even_directions() makes some."
            )
        else:
            vectors = check_directions(by_name(directions, names), dimension)
            estimator = GivenLevels.of_table(vectors, levels)
        chosen = checked_directions(directions, estimator, names, "auto")
        count = "given" if isinstance(chosen, np.ndarray) else chosen
        options = VoronoiOptions(count, correction, estimator.name, None, None, None, None)
        built = construct(estimator, probability or 1.0, directions=chosen, correction=correction)
        labels = Labels(names, units, None, "given percentiles")
        return constructed_contour(built, estimator, labels, probability, options)

    def simple(self) -> Contour:
        """Return the Voronoi cell as it was before correction.

        Returns
        -------
        Contour
            It may be too small in some directions; see its `validity`.
        """
        if self.cell is None:
            raise ContourError(f"This {self.method} contour was not built as a Voronoi cell.")
        if self.validity.correction == "none":
            return self
        uncorrected = replace(self.validity, correction="none", growth=None, worst=None)
        validity = replace(uncorrected, valid=self.validity.proper)
        return replace(self, _region=region_of(self.cell), validity=validity)

    def contains(self, points: Shape | Record | Contour) -> Bools:
        """Return which sea states lie inside or on the contour.

        Parameters
        ----------
        points : array_like of shape (N, n), DataFrame, Record, Contour or shape
            A DataFrame or `Record` is matched by the variables' names. A contour or a shape gives
            its vertices.

        Returns
        -------
        ndarray of bool, shape (N,)
            True where a state is inside or on the contour.
        """
        return self._region.contains(self._points(points))

    def distance(self, points: Shape | Record | Contour, *, scale: Scale | None = None) -> Floats:
        """Return each sea state's distance to the contour: negative inside, positive outside.

        Above 3-D it is the distance to the stored planes of a convex contour.

        Parameters
        ----------
        points : array_like of shape (N, n), DataFrame, Record, Contour or shape
            As in `contains`.
        scale : float, array_like of shape (n,) or mapping, optional
            What each variable is divided by first, such as its standard deviation. By default the
            distance is in the variables' own units, which adds metres to seconds.

        Returns
        -------
        ndarray, shape (N,)
            The signed distance to the nearest point of the boundary.
        """
        return distances.signed_distance(self._region, self._points(points), self._scale(scale))

    def hausdorff_distance(self, other: Contour | Shape, *, scale: Scale | None = None) -> float:
        """Return the furthest that a point of either contour lies from the other contour.

        Points between the vertices count too. It is exact in 2-D and for two convex contours in
        3-D, and otherwise within 0.1 %. Above 3-D both must be convex, and their corners are sought
        in 2,000 directions.

        Parameters
        ----------
        other : Contour or shape
            Of the same variables, in any order.
        scale : float, array_like of shape (n,) or mapping, optional
            As in `distance`.

        Returns
        -------
        float
            The Hausdorff distance between the two boundaries.
        """
        other = as_contour(other, "A Hausdorff distance", like=self)
        if len(other.names) != len(self.names):
            raise ContourError(
                f"Contours of {', '.join(self.names)} and of {', '.join(other.names)} cannot be "
                "compared. Project the larger."
            )
        axes = match_variables(self.names, self.units, other.names, other.units, "other contour")
        theirs = other._region if axes == sorted(axes) else other._region.project(axes)
        return distances.hausdorff_distance(self._region, theirs, self._scale(scale))

    def equals(self, other: Contour | Shape, *, tolerance: float = 1e-6) -> bool:
        """Return whether two contours have the same shape, whatever their vertices and labels.

        Parameters
        ----------
        other : Contour or shape
            Of the same variables, in any order.
        tolerance : float
            The largest Hausdorff distance, with each variable as a share of its range on this
            contour: 0.01 allows 1 %.

        Returns
        -------
        bool
            True if they are within the tolerance everywhere.
        """
        if not isinstance(tolerance, Real) or not 0 <= float(tolerance) < np.inf:
            raise ContourError(f"The tolerance must be a number, zero or more; got {tolerance!r}.")
        apart = self.hausdorff_distance(other, scale=np.ptp(self.bounds, axis=0))
        return bool(apart <= tolerance + 1e-12)

    def slice(
        self, at: Mapping[str, float] | Mapping[int, float] | None = None, /, **values: float
    ) -> Contour:
        """Return the exact slice where some variables are fixed, as in ``slice(U10=20)``.

        The slice keeps the probability of the full contour: it is a part of that surface, not the
        contour of the conditional distribution. Above 3-D it is refined from the contour's model or
        record.

        Parameters
        ----------
        at : mapping, optional
            The values to fix, by each variable's name or index.
        **values : float
            The same, as keywords.

        Returns
        -------
        Contour
            Of the remaining variables, which must be two or more.
        """
        given: dict[str | int, float] = dict([*(at or {}).items(), *values.items()])
        if any(np.ndim(value) for value in given.values()):
            raise ContourError(f"A slice takes one number for each variable; got {given}.")
        numbers = as_floats(list(given.values()), "values to slice at").tolist()
        fixed = dict(zip(self._axes(list(given)), numbers, strict=True))
        kept = [axis for axis in range(len(self.names)) if axis not in fixed]
        if not fixed or len(kept) < 2:
            raise ContourError(
                "A slice fixes at least one variable and leaves at least two; this contour has "
                f"{', '.join(self.names)}. For extremes along a line, use "
                f"{spelt('design_conditions()', 'the `conditions` command')}."
            )
        low, high = self.bounds
        # A value taken from a vertex may be a zero with round-off, which a label must not show.
        shown = {a: 0 if abs(v) < 1e-11 * (high[a] - low[a]) else v for a, v in fixed.items()}
        terms = (f"{self.names[a]} = {v:g} {self.units[a]}".strip() for a, v in shown.items())
        where = ", ".join(terms)
        try:
            region = self._region.slice(fixed)
        except EmptySliceError:
            spans = "; ".join(f"{self.names[a]} from {low[a]:.5g} to {high[a]:.5g}" for a in fixed)
            raise ContourError(
                f"The contour has no interior at {where}. Choose values inside it: {spans}."
            ) from None
        return self._part(region, kept, Validity(), where)

    def project(self, *variables: str | int | Sequence[str | int]) -> Contour:
        """Return the exact projection onto some variables, as in ``project("Hs", "Tz")``.

        The projection of a valid convex contour is a valid contour of those variables. Above 3-D it
        is refined from the contour's model or record.

        Parameters
        ----------
        *variables : str or int
            Names or indices of the two or more variables to keep, or one list of them.

        Returns
        -------
        Contour
            Of those variables, in the order given.
        """
        listed = len(variables) == 1 and not isinstance(variables[0], str | Integral)
        axes = self._axes(list(variables[0] if listed else variables))  # type: ignore[arg-type]
        if len(axes) < 2:
            raise ContourError(f"Project onto at least two of: {', '.join(self.names)}.")
        return self._part(self._region.project(axes), axes, Validity(self.validity.valid))

    def to_frame(self) -> pd.DataFrame:
        """Return the vertices as a DataFrame, with one column for each variable."""
        import pandas as pd

        return pd.DataFrame(np.array(self.vertices), columns=list(self.names))

    def to_shapely(self) -> shapely.Polygon | shapely.MultiPolygon:
        """Return a 2-D contour as a Polygon, or a MultiPolygon if it has separate regions."""
        return to_polygon(surface_of(self, 2, "A polygon").rings)

    def to_trimesh(self) -> trimesh.Trimesh:
        """Return a 3-D contour as a watertight, outward-facing `trimesh.Trimesh`."""
        import trimesh

        surface = surface_of(self, 3, "A mesh")
        return trimesh.Trimesh(np.array(surface.vertices), np.array(surface.facets), process=False)

    def to_pyvista(self) -> pv.PolyData:
        """Return `pyvista.PolyData`: triangles in 3-D, or line segments at z = 0 in 2-D."""
        pyvista = require("pyvista", "view", "A PyVista mesh")
        surface = surface_of(self, min(len(self.names), 3), "A mesh")
        cells = np.column_stack([np.full(len(surface.facets), surface.dimension), surface.facets])
        points = np.pad(surface.vertices, ((0, 0), (0, 3 - surface.dimension)))
        kind = "lines" if surface.dimension == 2 else "faces"
        return pyvista.PolyData(points, **{kind: cells.ravel()})

    @property
    def __geo_interface__(self) -> JsonObject:
        """A 2-D contour as GeoJSON, which shapely and GeoPandas read."""
        if len(self.names) != 2:
            # Libraries ask with hasattr, which expects this error.
            raise AttributeError("Only a 2-D contour has __geo_interface__. Slice or project it.")
        return self.to_shapely().__geo_interface__

    def __repr__(self) -> str:
        return for_reader(contour_summary(self).text())

    def _repr_html_(self) -> str:
        return contour_summary(self).html()

    def _points(self, points: Shape | Record | Contour) -> Floats:
        if isinstance(points, Record):
            points = select(points, self.names, self.units)
        elif isinstance(points, Contour):
            points = points.to_frame()
        elif is_outline(points):
            import shapely

            points = shapely.get_coordinates(points)
        elif is_mesh(points):
            points = arrays_of(points)[0]
        return as_points(by_name(points, self.names), "points", len(self.names))

    def _scale(self, scale: Scale | None) -> Floats:
        if isinstance(scale, Mapping):
            given = dict(zip(self._axes(list(scale)), scale.values(), strict=True))
            scale = [given.get(axis, 1.0) for axis in range(len(self.names))]
        found = as_floats(1.0 if scale is None else by_name(scale, self.names), "scale")
        if found.shape not in ((), (len(self.names),)) or found.min() <= 0:
            raise ContourError(
                f"The scale must be above zero, for all of {', '.join(self.names)} or for each; "
                f"got {found.tolist()}."
            )
        return np.broadcast_to(found, len(self.names))

    def _axes(self, variables: Sequence[object]) -> list[int]:
        axes = []
        for variable in variables:
            if isinstance(variable, Integral) and 0 <= int(variable) < len(self.names):
                axes.append(int(variable))
            elif isinstance(variable, str) and variable in self.names:
                axes.append(self.names.index(variable))
            else:
                raise ContourError(
                    f"The contour has no variable {variable!r}.{suggestion(variable, self.names)} "
                    f"It has: {', '.join(self.names)}."
                )
        if len(set(axes)) < len(axes):
            raise ContourError(f"Name each variable once; got {variables}.")
        return axes

    def _part(
        self, region: ContourRegion, axes: list[int], validity: Validity, where: str = ""
    ) -> Contour:
        names, units = (tuple(each[axis] for axis in axes) for each in (self.names, self.units))
        part = replace(self, _region=region, names=names, units=units, validity=validity, cell=None)
        what = f"Slice at {where}" if where else f"Projection onto {', '.join(names)}"
        fixed = (*(self._metadata.fixed or ()), where) if where else self._metadata.fixed
        history = "; ".join(filter(None, [self._metadata.part, what]))
        part = _with_tail_of(part, None if where else axes)
        notes = [f"{what} of a contour of {', '.join(self.names)}."]
        if coarse := warn_if_coarse(self):
            notes += [] if coarse in self.notes else [coarse]
        elif len(axes) <= 3 and source_of(self):
            notes += ["It was refined from the model or record, beyond the stored facets."]
            part = replace(part, error=replace(self.error, slack=None))
        return with_metadata(with_notes(part, *notes), part=history, fixed=fixed)


def new_contour(
    region: Region,
    labels: Labels,
    probability: float | None,
    method: str,
    options: Options,
    notes: tuple[str, ...] = (),
) -> Contour:
    """Assemble a builder's result; the builder then adds its validity, error and cell."""
    known = Metadata(source=labels.source, rows=labels.rows, options=options, version=__version__)
    what = labels.names, labels.units, probability, labels.state_hours, method
    contour = Contour(region, *what, notes=notes, _metadata=known)
    return with_metadata(contour, model=labels.model) if labels.is_model else contour


def constructed_contour(
    built: Construction,
    estimator: Estimator,
    labels: Labels,
    probability: float | None,
    options: VoronoiOptions,
) -> Contour:
    """Assemble a Voronoi contour; above 3-D it keeps its estimator, to add planes from."""
    shape, validity = built.region, built.validity
    # A user who chose the directions has those planes and no others.
    if isinstance(shape, Polytope) and validity.valid and options.directions is None:
        repaired = validity.correction != "none"
        shape = with_source(shape, estimator, probability or 1.0, repaired=repaired)
    contour = new_contour(shape, labels, probability, "voronoi", options, notes=built.notes)
    return replace(contour, validity=validity, error=built.error, cell=built.cell)


def reorder_variables(contour: Contour, names: Sequence[str]) -> Contour:
    """Return the same contour with its variables in another order."""
    axes = contour._axes(list(names))
    if axes == sorted(axes):
        return contour
    cell = contour.cell
    return replace(
        _with_tail_of(contour, axes),
        _region=contour._region.project(axes),
        names=tuple(names),
        units=tuple(contour.units[axis] for axis in axes),
        cell=cell and Cell(cell.directions[:, axes], cell.offsets, cell.origin[axes]),
    )


def _with_tail_of(contour: Contour, axes: list[int] | None) -> Contour:
    """Keep the record's tail in step with the variables; a slice has no tail of its own."""
    known = metadata(contour)
    if axes is None and known.intervals:
        contour = with_metadata(contour, intervals=None)
    if known.tail is None:
        return contour
    return with_metadata(contour, tail=None if axes is None else known.tail.of_columns(axes))


def polytope_of(contour: Contour) -> Polytope | None:
    """Return the half-spaces of a convex contour above 3-D, in logarithms if it was built so."""
    shape = contour._region
    shape = shape.inner if isinstance(shape, LogPolytope) else shape
    return shape if isinstance(shape, Polytope) else None


def source_of(contour: Contour) -> SourceView | None:
    """Return what a contour above 3-D can add planes from, if it still has that."""
    known = (shape := polytope_of(contour)) and shape.source
    return known if isinstance(known, SourceView) and known.source.usable else None


def warn_if_coarse(contour: Contour) -> str | None:
    """Warn if a contour above 3-D has loose facets and no source to refine them; return why."""
    slack = contour.error.slack
    if polytope_of(contour) is None or not slack or slack <= TIGHT or source_of(contour):
        return None
    message = (
        "This contour has no model or record to refine it from, so its slices and design "
        f"conditions are coarse: its facets lie up to {percent(slack)} of its width outside the "
        "exact contour. For closer ones, build it with the default directions and use it without "
        "saving, or save the full contour of a model or of a record with --tail states."
    )
    warn("coarse", message)
    return message


def surface_of(contour: Contour, dimension: int, purpose: str) -> Surface:
    """Return the geometry of a contour that must have this many variables."""
    if not isinstance(contour._region, Surface) or len(contour.names) != dimension:
        remedy = "Use a polygon or a .csv file for it."
        if len(contour.names) > dimension:
            remedy = "Slice or project it first (--slice, --project)."
        raise ContourError(
            f"{purpose} needs a contour of {dimension} variables, and this one has "
            f"{len(contour.names)} ({', '.join(contour.names)}). {remedy}"
        )
    return contour._region


def as_contour(thing: object, purpose: str, like: object = None) -> Contour:
    """Return a contour, or a shape as one; with no names of its own it has those of `like`."""
    if isinstance(thing, Contour):
        return thing
    if not is_shape(thing):
        raise ContourError(
            f"{purpose} needs a Contour, a polygon, a mesh or an array of vertices; got a "
            f"{type(thing).__name__}. Build one, or open a file with load_contour()."
        )
    headers = list(getattr(thing, "columns", ()))
    if headers and all(isinstance(header, str) for header in headers):
        names, units = zip(*map(split_unit, headers), strict=True)
        return Contour.from_shape(np.asarray(thing), names=names, units=units)
    count = arrays_of(thing)[0].shape[1]
    if len(names := getattr(like, "names", ())) == count:
        return Contour.from_shape(thing, names=names, units=getattr(like, "units", None))
    return Contour.from_shape(thing, names=default_names(count))
