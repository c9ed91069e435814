"""Whether a polygon or a triangle mesh really bounds a region, and where its faults are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from voronoicontour.arrays import Bools, Floats, Ints, as_points, read_only
from voronoicontour.errors import ContourError, counted
from voronoicontour.geometry import hull, polygons
from voronoicontour.geometry.containment import crossings, outward_facets
from voronoicontour.geometry.meshes.concave_parts import concave_patches, concave_segments
from voronoicontour.geometry.whitening import box_scaling
from voronoicontour.summary import Summary, brief

CROSSING, GAP = "crossing", "gap"
HOLE, NON_MANIFOLD = "hole", "non-manifold edge"
SELF_INTERSECTION, REVERSED = "self-intersection", "reversed triangle"
# A crossing shallower than this share of the size is a graze between chords of one surface.
_DEPTH = 1e-4
# Each fault's words, and the noun that is counted in them.
_MESH_PROBLEMS = {
    HOLE: ("the mesh is not watertight: it has {}", "hole"),
    NON_MANIFOLD: ("it has {}, shared by more than two triangles", "non-manifold edge"),
    SELF_INTERSECTION: ("the mesh passes through itself at {}", "place"),
    REVERSED: ("it has {}", "reversed triangle"),
}


@dataclass(frozen=True, eq=False)
class Fault:
    """One defect of a polygon or a mesh.

    Attributes
    ----------
    kind : str
        "crossing" or "gap" in a polygon; "hole", "non-manifold edge", "self-intersection" or
        "reversed triangle" in a mesh.
    place : ndarray, shape (n,)
    lines : ndarray, shape (k, 2, n)
        The edges at fault; a point is a line of no length.
    """

    kind: str
    place: Floats
    lines: Floats

    __repr__ = brief

    @classmethod
    def along(cls, kind: str, lines: Floats) -> Fault:
        return cls(kind, read_only(lines.mean(axis=(0, 1))), read_only(lines))

    @classmethod
    def at(cls, kind: str, points: Floats) -> Fault:
        return cls(kind, read_only(points[0]), read_only(np.stack([points, points], axis=1)))


def sides_of_triangles(facets: Ints) -> tuple[Ints, Ints, Ints]:
    """Return the triangles' sides (3f, 2), the edge that each is, and how many sides share it."""
    sides = facets[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
    keys = sides.min(axis=1).astype(np.int64) * (int(facets.max()) + 1) + sides.max(axis=1)
    _, edges, counts = np.unique(keys, return_inverse=True, return_counts=True)
    return sides, edges, counts[edges]


def flipped_triangles(facets: Ints) -> Bools:
    """Return the triangles that face the other way from most of their sheet."""
    count, (sides, edges, shared) = len(facets), sides_of_triangles(facets)
    paired = np.flatnonzero(shared == 2)
    one, other = paired[np.argsort(edges[paired], kind="stable")].reshape(-1, 2).T
    # Neighbours that face alike run along their edge in opposite directions.
    unlike, one, other = sides[one, 0] == sides[other, 0], one // 3, other // 3
    labels = hull.orientation_classes(count, one, other, ~unlike)
    given, turned = labels[:count], labels[count:]
    votes = np.bincount(given, minlength=labels.max() + 1)
    flipped = (votes[given] < votes[turned]) | ((votes[given] == votes[turned]) & (given > turned))
    # A one-sided sheet has no orientation, so both triangles at each clash are at fault.
    clashes = unlike & (given[one] == turned[one])
    flipped[one[clashes]] = flipped[other[clashes]] = True
    return flipped


def hole_boundaries(facets: Ints) -> list[Ints]:
    """Return the (k, 2) sides around each hole."""
    sides, _, shared = sides_of_triangles(facets)
    free = sides[shared == 1]
    labels = hull.facet_components(free)
    order = np.argsort(labels, kind="stable")
    return np.split(free[order], np.flatnonzero(np.diff(labels[order])) + 1) if len(free) else []


def connectivity_faults(vertices: Floats, facets: Ints) -> list[Fault]:
    """Return a mesh's holes, non-manifold edges and reversed triangles."""
    sides, edges, shared = sides_of_triangles(facets)
    non_manifold = np.flatnonzero(shared > 2)
    non_manifold = non_manifold[np.unique(edges[non_manifold], return_index=True)[1]]
    outlines = sides.reshape(-1, 3, 2)[flipped_triangles(facets)]
    # The free edges of a fin enclose nothing, and its non-manifold edge already reports it.
    holes = [rim for rim in hole_boundaries(facets) if len(rim) >= len(np.unique(rim))]
    return [
        *(Fault.along(HOLE, vertices[rim]) for rim in holes),
        *(Fault.along(NON_MANIFOLD, vertices[sides[[row]]]) for row in non_manifold),
        *(Fault.along(REVERSED, vertices[outline]) for outline in outlines),
    ]


def self_intersections(vertices: Floats, facets: Ints) -> list[Floats]:
    """Return, for each place where the mesh crosses itself, the points where edges pierce it."""
    points = box_scaling(vertices).whiten(vertices)
    edges = hull.unique_rows(np.sort(sides_of_triangles(facets)[0]))
    edge, facet, shares = crossings(points[edges], points[facets], _DEPTH)
    start, end = vertices[edges[edge]].transpose(1, 0, 2)
    where = start + shares[:, None] * (end - start)
    # Piercings that share a vertex lie on one line of crossing.
    labels = hull.facet_components(np.column_stack([edges[edge], facets[facet]]))
    return [where[labels == label] for label in np.unique(labels)]


@dataclass(frozen=True, eq=False)
class Geometry:
    """What `validate` found.

    Attributes
    ----------
    closed : bool
        Watertight, for a mesh. A polygon is closed unless its ends are conspicuously far apart.
    simple : bool
        It does not cross itself.
    orientation : {"anticlockwise", "clockwise", "outward", "inward", "mixed"}
    convex : bool
    volume : float
        The area, for a polygon.
    concave : tuple of ndarray
        For a polygon the rows of each concave segment; for a mesh the triangles of each patch.
    problems : tuple of str
        What is wrong with it, in words; empty if it is sound.
    faults : tuple of Fault
        Each crossing, gap, hole, non-manifold edge, self-intersection and reversed triangle.
    """

    closed: bool
    simple: bool
    orientation: str
    convex: bool
    volume: float
    concave: tuple[Ints, ...]
    problems: tuple[str, ...]
    faults: tuple[Fault, ...] = ()

    @property
    def watertight(self) -> bool:
        return self.closed

    @property
    def ok(self) -> bool:
        return not self.problems

    def __repr__(self) -> str:
        return self._summary().text()

    def _repr_html_(self) -> str:
        return self._summary().html()

    def _summary(self) -> Summary:
        facts = {"Closed": self.closed, "Simple": self.simple, "Convex": self.convex}
        rows = [(label, "yes" if fact else "no") for label, fact in facts.items()]
        rows += [("Orientation", self.orientation), ("Area or volume", f"{self.volume:.4g}")]
        rows += [("Concave parts", f"{len(self.concave):,}")]
        rows += [("Problem", problem) for problem in self.problems]
        return Summary(f"The geometry is {'sound' if self.ok else 'broken'}", rows)


def validate_polygon(rings: list[Floats], *, closed_already: bool = False) -> Geometry:
    """Check the rings of a 2-D contour; each may repeat its first point or not."""
    import shapely

    problems, segments, start, closed, simple = [], [], 0, True, True
    defects: list[Fault] = []
    for ring in rings:
        tidy = polygons.tidy_ring(ring)
        if len(tidy) < 3 or shapely.multipoints(tidy).convex_hull.area == 0:
            return Geometry(False, False, "mixed", False, 0.0, (), ("it encloses no area",))
        if not closed_already and _is_open(ring):
            closed = False
            defects.append(Fault.along(GAP, ring[None, [-1, 0]]))
            problems.append(f"it is open: it starts at {_at(ring[0])} and ends at {_at(ring[-1])}")
        if not shapely.LinearRing(tidy).is_simple:
            simple = False
            points = polygons.self_crossings(tidy)
            defects += [Fault.at(CROSSING, point[None]) for point in points]
            count = len(points)
            where = f" {counted(count, 'time')}, as at {_at(points[0])}" if count else ""
            problems.append(f"it crosses itself{where}")
        else:
            segments += [start + rows for rows, _ in concave_segments(ring)]
        start += len(ring)
    if simple and len(rings) > 1 and not polygons.to_polygon(rings).is_valid:
        simple = False
        problems.append("its separate regions overlap")
    area = sum(map(polygons.signed_area, rings))
    convex = simple and len(rings) == 1 and not segments
    orientation = "anticlockwise" if area >= 0 else "clockwise"
    return Geometry(
        closed, simple, orientation, convex, abs(area), (*segments,), (*problems,), (*defects,)
    )


def _is_open(ring: Floats) -> bool:
    """Tell a curve that stops short from a ring whose last edge is a long flat side."""
    if len(ring) < 12:
        return False
    points = box_scaling(ring).whiten(ring)
    lengths = np.linalg.norm(np.roll(points, -1, axis=0) - points, axis=1)
    if lengths[-1] < max(0.2, 4 * lengths[:-1].max()):
        return False
    # A real side continues the curve at one end at least; a missing stretch leaves two corners.
    closing = (points[0] - points[-1]) / lengths[-1]
    moving = np.flatnonzero(lengths[:-1] > 0)[[0, -1]]
    tangents = (points[moving + 1] - points[moving]) / lengths[moving, None]
    return bool((tangents @ closing < np.cos(np.radians(20))).all())


def validate_mesh(vertices: Floats, facets: Ints) -> Geometry:
    """Check a triangle mesh."""
    closed = hull.shared_ridges(facets)[3]
    volume = float(hull.signed_volumes(vertices, facets).sum())
    defects = connectivity_faults(vertices, facets)
    mixed = any(fault.kind == REVERSED for fault in defects)
    orientation = "mixed" if mixed else "outward" if volume >= 0 else "inward"
    outward, convex = facets, False
    if closed:
        outward = outward_facets(vertices, facets)
        volume = float(hull.signed_volumes(vertices, outward).sum())
        if volume <= 1e-12 * np.prod(np.ptp(vertices, axis=0)):
            return Geometry(True, False, orientation, False, 0.0, (), ("it encloses no volume",))
        around = float(hull.signed_volumes(*hull.convex_surface(vertices)).sum())
        convex = abs(around - volume) <= 1e-6 * volume
    pierced = [] if convex else self_intersections(vertices, facets)
    defects += [Fault.at(SELF_INTERSECTION, points) for points in pierced]
    patches = tuple(concave_patches(vertices, outward)) if closed and not convex else ()
    problems = []
    for kind, (words, noun) in _MESH_PROBLEMS.items():
        if found := [fault for fault in defects if fault.kind == kind]:
            problems.append(
                f"{words.format(counted(len(found), noun))}, as at {_at(found[0].place)}"
            )
    return Geometry(
        closed, not pierced, orientation, convex, abs(volume), patches, (*problems,), (*defects,)
    )


def validate_arrays(vertices: ArrayLike, facets: ArrayLike | None) -> Geometry:
    """Check a user's ordered 2-D points, or 3-D points and their triangles."""
    points = as_points(vertices, "vertices")
    if points.shape[1] == 2 and facets is None and len(points):
        return validate_polygon([points])
    triangles = np.asarray(facets)
    if (
        points.shape[1] != 3
        or triangles.shape[1:] != (3,)
        or triangles.dtype.kind not in "iu"
        or not triangles.size
        or not 0 <= triangles.min() <= triangles.max() < len(points)
    ):
        raise ContourError(
            "Give the (k, 2) corners of a polygon, or (k, 3) vertices with (f, 3) rows of them "
            f"as facets; got shapes {points.shape} and {triangles.shape}."
        )
    return validate_mesh(points, triangles.astype(np.intp))


def _at(point: Floats) -> str:
    return f"({', '.join(f'{x:.4g}' for x in point)})"
