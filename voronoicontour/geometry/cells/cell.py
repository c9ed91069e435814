"""The Voronoi cell of a point among its reflections in planes (Hafver et al., section 6)."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, get_args

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Bools, Floats, Ints, as_floats, read_only, row_dots
from voronoicontour.choices import Engine
from voronoicontour.errors import ContourError, check_choice
from voronoicontour.geometry.cells import engines, halfspaces
from voronoicontour.geometry.cells.projection import Limits, project, project_within
from voronoicontour.geometry.directions import axis_directions, check_directions, furthest
from voronoicontour.geometry.hull import check_listable, convex_surface
from voronoicontour.summary import Summary

if TYPE_CHECKING:
    from scipy.spatial import Delaunay

ENGINES = get_args(Engine)
# A gap below this share of the cell's size is rounding: the plane touches.
_TOUCHING = 1e-10
# The triangulation must give the cell to within this share of its size.
_ROUNDING = 1e-7


@dataclass(frozen=True, eq=False, repr=False)
class Cell:
    """The intersection of half-spaces u·x <= c, as the Voronoi cell of a point inside it.

    Build one with `voronoi_cell`.

    Attributes
    ----------
    directions : ndarray, shape (M, n)
        Unit normals, pointing outward.
    offsets : ndarray, shape (M,)
        The value c of each half-space.
    origin : ndarray, shape (n,)
        The interior point.
    reflections : ndarray, shape (M, n)
        The origin mirrored in each plane.
    vertices : ndarray, shape (k, n)
        Anticlockwise in 2-D.
    connected : ndarray of bool, shape (M,)
        Whether some Delaunay triangulation joins the reflection to the origin, which is to say
        that the plane touches the cell.
    gaps : ndarray, shape (M,)
        Distance from the cell to each plane; zero where connected.
    neighbours : ndarray of int
        The indices of the directions that are connected, ascending.
    delaunay : scipy.spatial.Delaunay
        Of the origin, which is point 0, and its reflections: that of direction i is point i + 1.
    """

    directions: Floats
    offsets: Floats
    origin: Floats
    _engine: str = "auto"
    # A corrected cell in 2-D or 3-D is a hull of points, with more facets than these planes.
    _hull: Floats | None = None

    def __post_init__(self) -> None:
        for name in ("directions", "offsets", "origin"):
            object.__setattr__(self, name, read_only(getattr(self, name)))

    def __repr__(self) -> str:
        return f"<Cell of {len(self.offsets)} planes in {len(self.origin)}-D>"

    def _repr_html_(self) -> str:
        count, detached = len(self.offsets), np.count_nonzero(self.gaps)
        rows = [
            ("Origin", ", ".join(f"{x:.4g}" for x in self.origin)),
            ("Neighbours", f"{count - detached:,}, whose planes touch the cell"),
            ("Detached", f"{detached:,}" + f", by up to {self.gaps.max():.3g}" * bool(detached)),
        ]
        if len(self.origin) <= 3:
            rows.append(("Vertices", f"{len(self.vertices):,}"))
        return Summary(f"Voronoi cell of {count:,} planes in {len(self.origin)}-D", rows).html()

    @property
    def reflections(self) -> Floats:
        """The origin mirrored in each plane, shape (M, n)."""
        return read_only(self.origin + self._arms)

    @cached_property
    def vertices(self) -> Floats:
        """The cell's corners, shape (k, n); anticlockwise in 2-D."""
        points = self._diagram[0]
        return read_only(convex_surface(points)[0] if len(self.origin) == 2 else points)

    @property
    def connected(self) -> Bools:
        """Whether each plane touches the cell, shape (M,)."""
        return read_only(self.gaps == 0, bool)

    @property
    def neighbours(self) -> Ints:
        """The indices of the directions whose reflections are joined to the origin, ascending.

        A plane that only grazes the cell, or repeats another, is a tie: some triangulations join it
        and some do not. It counts here, whichever `delaunay` chose. No triangulation is needed, so
        this works at any size.
        """
        return read_only(np.flatnonzero(self.connected), np.intp)

    @cached_property
    def delaunay(self) -> Delaunay:
        """The Delaunay triangulation of the origin (point 0) and its reflections (1 to M).

        It is in the variables' own units, on which it depends; `neighbours` does not. After a
        correction, the reflections are those in the raised planes.
        """
        count, dimension = self.directions.shape
        if count > (most := engines.MAX_DELAUNAY[dimension]):
            raise ContourError(
                f"The Delaunay triangulation is too large past {most:,} directions in "
                f"{dimension}-D, and this cell has {count:,}. Use `neighbours`, which needs none, "
                "or fewer directions."
            )
        found = engines.triangulate(self.origin, self._arms)
        star = found.simplices[(found.simplices == 0).any(axis=1)]
        if not self._agrees_with(np.isin(np.arange(1, count + 1), star)):
            lengths = np.linalg.norm(self._arms, axis=1)
            raise ContourError(
                f"The reflections lie from {lengths.min():.3g} to {lengths.max():.3g} from the "
                "origin, and rounding spoils their triangulation. Use `neighbours`, which needs "
                "none, or give the variables similar scales and the cell a central origin."
            )
        return found

    @cached_property
    def gaps(self) -> Floats:
        """The distance from the cell to each plane, shape (M,); zero where it touches."""
        # Delaunay picks one triangulation of a tie (figure 3c), so the gap decides.
        unjoined = ~self._diagram[1] if self._uses_vertices else np.ones(len(self.offsets), bool)
        normals = self.directions[unjoined]
        reach = row_dots(normals, self._furthest(normals))
        box = self._furthest(axis_directions(len(self.origin)))
        sizes = _TOUCHING * np.ptp(box, axis=0) + 1e-14 * np.abs(box).max(axis=0)
        gaps = np.zeros(len(self.offsets))
        apart = self.offsets[unjoined] - reach
        gaps[unjoined] = np.where(apart > np.abs(normals) @ sizes, apart, 0)
        return read_only(gaps)

    def corrected(self) -> Cell:
        """Return the cell enlarged so that it reaches every plane (algorithm 6.2).

        The vertex nearest to each plane with a gap is projected onto it, and the hull is taken.
        `offsets` become the hull's reach in each direction. Above three dimensions, where that
        hull has too many facets, the result is the cell of those offsets, which contains it.

        Returns
        -------
        Cell
            A cell that touches all its planes.
        """
        return correct_cell(self, None)

    @property
    def _arms(self) -> Floats:
        """The vectors from the origin to its reflections."""
        return 2 * (self.offsets - self.directions @ self.origin)[:, None] * self.directions

    def _agrees_with(self, chosen: Bools) -> bool:
        """Whether the chosen planes differ from the connected ones only by ties."""
        polar, doubtful = self._polar[0], chosen != self.connected
        try:
            corners = halfspaces.maximise(polar[chosen], polar[doubtful])[0]
        except ContourError:
            return False
        return bool((np.abs(row_dots(polar[doubtful], corners) - 1) < _ROUNDING).all())

    @property
    def _uses_vertices(self) -> bool:
        """Whether support points come from the list of vertices, not from linear programming."""
        return len(self.origin) <= 3 or self._engine == "voronoi"

    @cached_property
    def _polar(self) -> tuple[Floats, Floats, Floats]:
        """Return polar points, scales and their pole."""
        pole = self.origin
        depths = self.offsets - self.directions @ pole
        # The cell is the same from any origin, but one close to a plane costs digits.
        polar, scales = halfspaces.polar_points(self.directions, self.offsets, pole)
        if np.median(depths / (np.abs(self.directions) @ scales)) > 1e2:
            pole = halfspaces.deepest_point(self.directions, self.offsets)
            polar, scales = halfspaces.polar_points(self.directions, self.offsets, pole)
        return polar, scales, pole

    @cached_property
    def _diagram(self) -> tuple[Floats, Bools]:
        """The vertices, and which reflections the triangulation joins to the origin."""
        count, dimension = self.directions.shape
        if self._hull is not None:
            return self._hull, np.ones(count, dtype=bool)
        check_listable(self.directions, "vertices")
        polar, scales, pole = self._polar
        found = None
        if self._engine == "voronoi":
            found = engines.voronoi_engine(polar)
        elif self._engine == "auto" and count <= engines.MAX_AUTO_VORONOI.get(dimension, 0):
            # The hull engine gives the same cell, and raises if it too fails.
            with suppress(ContourError):
                found = engines.voronoi_engine(polar)
        vertices, joined = found or engines.hull_engine(polar)
        return pole + scales * engines.distinct_vertices(vertices), joined

    def _furthest(self, directions: Floats) -> Floats:
        """Return the vertex furthest out in each direction."""
        if self._uses_vertices:
            return self._diagram[0][furthest(self._diagram[0], directions)[1]]
        return best_corners(self, directions)[0]


def correct_cell(cell: Cell, limits: Limits | None, *, strict: bool = False) -> Cell:
    """Return the corrected cell. Projections avoid the limits, and if `strict` never cross them."""
    detached = cell.gaps > 0
    if not detached.any():
        return cell
    normals = cell.directions[detached]
    moves = cell._furthest(normals), normals, cell.gaps[detached]
    projected = project_within(*moves, limits) if strict and limits else project(*moves, limits)
    offsets = np.maximum(cell.offsets, furthest(projected, cell.directions)[0])
    if len(cell.origin) > 3:
        return Cell(cell.directions, offsets, cell.origin, cell._engine)
    hull = convex_surface(np.vstack([cell.vertices, projected]))[0]
    return Cell(cell.directions, offsets, cell.origin, cell._engine, hull)


def best_corners(cell: Cell, directions: Floats) -> tuple[Floats, Ints]:
    """Return the furthest vertex in each direction, and the n planes that meet there."""
    polar, scales, pole = cell._polar
    vertices, planes = halfspaces.maximise(polar, directions * scales)
    return pole + scales * vertices, planes


def all_corners(cell: Cell) -> tuple[Floats, Ints]:
    """Return every vertex, and n planes that meet there."""
    polar, scales, pole = cell._polar
    vertices, planes = engines.corners(polar)
    return pole + scales * vertices, planes


def check_engine(engine: str, count: int, dimension: int) -> None:
    """Refuse an unknown engine, or a size at which the Voronoi diagram takes minutes."""
    check_choice("engine", engine, ENGINES)
    if engine == "voronoi" and count > engines.MAX_VORONOI[dimension]:
        raise ContourError(
            f'engine="voronoi" takes at most {engines.MAX_VORONOI[dimension]:,} directions in '
            f'{dimension}-D; got {count:,}. Use engine="hull", which gives the same cell.'
        )


def check_origin(origin: ArrayLike, directions: Floats, offsets: Floats) -> Floats:
    """Return a given origin, if it lies strictly inside every half-space."""
    point = as_floats(origin, "origin")
    if point.shape != directions.shape[1:]:
        raise ContourError(f"The origin needs {directions.shape[1]} coordinates; got {origin!r}.")
    depths = offsets - directions @ point
    if depths.min() <= 0:
        inside = halfspaces.deepest_point(directions, offsets)
        raise ContourError(
            f"The origin {point.tolist()} is not strictly inside the half-space of direction "
            f"{directions[depths.argmin()].round(4).tolist()}. Leave it out, or give a point "
            f"such as {[float(f'{x:.6g}') for x in inside]}."
        )
    return point


def voronoi_cell(
    directions: ArrayLike,
    offsets: ArrayLike,
    *,
    origin: ArrayLike | None = None,
    engine: Engine = "auto",
) -> Cell:
    """Intersect half-spaces u·x <= c as a Voronoi cell, and find planes that do not touch it.

    Parameters
    ----------
    directions : array_like, shape (M, n)
        Outward normals u. One that is not of unit length is scaled, with its offset.
    offsets : array_like, shape (M,)
        The value c of each half-space.
    origin : array_like, shape (n,), optional
        A point strictly inside; by default the one furthest from the planes. The cell does not
        depend on it.
    engine : {"auto", "voronoi", "hull"}
        scipy's `Voronoi` and `Delaunay`, or `ConvexHull` of the inverted reflections, which is
        faster for many directions or dimensions. Both give the same cell.

    Returns
    -------
    Cell
        Its `vertices`, and the `gaps` to the planes that do not touch it.
    """
    directions = check_directions(directions)
    offsets = as_floats(offsets, "offsets")
    if offsets.shape != directions.shape[:1]:
        raise ContourError(
            f"{len(directions)} directions need as many offsets; got shape {offsets.shape}."
        )
    check_engine(engine, *directions.shape)
    lengths = np.hypot.reduce(directions, axis=1)
    directions, offsets = directions / lengths[:, None], offsets / lengths
    halfspaces.check_enclosing(directions)
    if origin is None:
        origin = halfspaces.deepest_point(directions, offsets)
    return Cell(directions, offsets, check_origin(origin, directions, offsets), engine)


def cell_about(directions: Floats, offsets: Floats, point: Floats, engine: str = "hull") -> Cell:
    """Return the cell about a point if that is well inside, and else about its deepest point."""
    depths = offsets - directions @ point
    if depths.min() <= 1e-3 * np.abs(depths).mean():
        point = halfspaces.deepest_point(directions, offsets)
    return Cell(directions, offsets, point, engine)
