"""Other libraries' polygons and meshes, and arrays of vertices, as a `Surface`.

They are recognised by their members, so that shapely, trimesh and pyvista need not be imported.
"""

from __future__ import annotations

from numbers import Real
from typing import TYPE_CHECKING, Protocol, TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike
from scipy import spatial

from voronoicontour.arrays import Floats, Ints, as_points
from voronoicontour.errors import ContourError, counted
from voronoicontour.geometry import hull
from voronoicontour.geometry.containment import surface_test
from voronoicontour.geometry.directions import check_dimension
from voronoicontour.geometry.meshes.concave_parts import coordinate_noise
from voronoicontour.geometry.meshes.validation import sides_of_triangles
from voronoicontour.geometry.polygons import tidy_ring
from voronoicontour.geometry.surface import Surface
from voronoicontour.geometry.whitening import box_scaling

if TYPE_CHECKING:
    import pyvista as pv
    import shapely
    import trimesh


class Mesh(Protocol):
    """A `trimesh.Trimesh` or a `pyvista.PolyData`."""

    @property
    def faces(self) -> object: ...


class Outline(Protocol):
    """A shapely geometry."""

    @property
    def geom_type(self) -> str: ...


Shape: TypeAlias = Outline | Mesh | ArrayLike
# The two sides of a seam differ by rounding, which is in single precision in VTK.
_SEAM = 1e-6


def is_outline(thing: object) -> TypeGuard[shapely.Geometry]:
    """Whether this is a shapely geometry; a GeoDataFrame has the first member too."""
    return hasattr(type(thing), "geom_type") and hasattr(type(thing), "wkb_hex")


def is_mesh(thing: object) -> TypeGuard[trimesh.Trimesh | pv.DataSet]:
    """Whether this is a trimesh or a pyvista object that has points."""
    return any(hasattr(type(thing), member) for member in ("is_watertight", "extract_surface"))


def is_shape(thing: object) -> TypeGuard[Shape]:
    """Whether this is a shapely geometry, a mesh, or rows of numbers."""
    if isinstance(thing, list | tuple):
        row = thing[0] if thing else None
        return isinstance(row, list | tuple | np.ndarray) and isinstance([*row, None][0], Real)
    arrays = isinstance(thing, np.ndarray) or hasattr(thing, "itertuples")
    return arrays or is_outline(thing) or is_mesh(thing)


def arrays_of(shape: Shape) -> tuple[Floats, Ints | None]:
    """Return a shape's vertices in their own order, and a mesh's triangles."""
    if is_outline(shape):
        return _outline(shape), None
    if not is_mesh(shape):
        return as_points(shape, "vertices"), None
    if hasattr(shape, "extract_surface"):
        return _pyvista_arrays(shape)
    if not len(getattr(shape, "faces", ())):
        raise ContourError("The mesh has no triangles. Give a closed surface.")
    return as_points(shape.vertices, "mesh's vertices", 3), np.array(shape.faces, dtype=np.intp)


def _outline(geometry: shapely.Geometry) -> Floats:
    import shapely

    parts = shapely.get_parts(shapely.get_parts(geometry))
    if geometry.is_empty:
        raise ContourError(f"The {geometry.geom_type} is empty. Give a polygon with an area.")
    if len(parts) > 1:
        raise ContourError(
            f"The {geometry.geom_type} has several parts ({len(parts):,}), and a contour from a "
            "shape has one. Pass one of its .geoms, or its .convex_hull."
        )
    (part,) = parts
    if holes := shapely.get_num_interior_rings(part):
        raise ContourError(
            f"The polygon has {counted(holes, 'hole')}, and a contour from a shape has none. To "
            "design for all that it surrounds, pass its .exterior."
        )
    if part.geom_type != "Polygon" and not shapely.is_closed(part):
        raise ContourError(f"An open {part.geom_type} bounds no region. Give a Polygon.")
    if part.has_z and np.ptp(shapely.get_coordinates(part, include_z=True)[:, 2]):
        raise ContourError(
            "The polygon's z varies, and a polygon has two variables. Drop z with "
            "shapely.force_2d(), or give a mesh."
        )
    return as_points(shapely.get_coordinates(part), "polygon's vertices")


def _pyvista_arrays(mesh: pv.DataSet) -> tuple[Floats, Ints | None]:
    if not hasattr(mesh, "lines"):
        raise ContourError(
            f"A {type(mesh).__name__} is a volume or a grid, and no surface. Pass its "
            "extract_surface()."
        )
    points = as_points(np.array(mesh.points), "mesh's points", 3)
    if len(mesh.faces) or len(mesh.strips):
        triangles = mesh.triangulate()
        points = np.array(triangles.points, dtype=float)
        return weld_seams(points, np.array(triangles.regular_faces, dtype=np.intp))
    # `Contour.to_pyvista` gives a polygon as the lines that join its points in turn.
    loop = np.insert(hull.ring_edges(len(points)), 0, 2, axis=1).ravel()
    if len(points) and np.array_equal(mesh.lines, loop) and not np.ptp(points[:, 2]):
        return np.vstack([points, points[:1]])[:, :2], None
    raise ContourError("The mesh has no faces. Give a closed surface, or a polygon's vertices.")


def weld_seams(vertices: Floats, facets: Ints) -> tuple[Floats, Ints]:
    """Join the coinciding vertices of an open mesh, such as one that repeats them in each face."""
    if hull.shared_ridges(facets)[3]:
        return vertices, facets
    tree = spatial.KDTree(box_scaling(vertices).whiten(vertices))
    labels = hull.components(len(vertices), *tree.query_pairs(_SEAM, output_type="ndarray").T)
    joined = labels[facets]
    joined = joined[(joined != np.roll(joined, 1, axis=1)).all(axis=1)]
    if not len(joined):
        raise ContourError("No triangle of the mesh has an area. Give a closed surface.")
    return vertices[np.unique(labels, return_index=True)[1]], joined.astype(np.intp)


def surface_from(vertices: Floats, facets: Ints | None) -> Surface:
    """Return the one region that `arrays_of` a shape bound; crossings are left for `validate`."""
    check_dimension(dimension := vertices.shape[1])
    if len(np.unique(vertices, axis=0)) <= dimension:
        raise ContourError(
            f"The shape has too few distinct points to bound a region of {dimension} variables."
        )
    if facets is not None:
        return _solid(*weld_seams(vertices, facets))
    if dimension == 2:
        return Surface.of_rings([tidy_ring(vertices)])
    hull.check_listable(vertices, "facets")
    if not is_convex_position(vertices):
        raise ContourError(
            "These points are not those of a convex surface, and an array does not say how they "
            "are joined. Give a mesh, or take their hull with convex_contour(points)."
        )
    return Surface.around(vertices)


def is_convex_position(points: Floats) -> bool:
    """Whether all the points lie on their hull, to within their rounding."""
    normals, offsets = hull.hull_planes(points)
    allowed = np.abs(normals) @ (2 * coordinate_noise(points) + 1e-6 * np.ptp(points, axis=0))
    sample = points[:: 1 + len(points) // 1000]
    return not any((normals @ point < offsets - allowed).all() for point in sample)


def _solid(vertices: Floats, facets: Ints) -> Surface:
    vertices, facets = hull.drop_unused(vertices, facets)
    sides, _, shared = sides_of_triangles(facets)
    if (free := sides[shared == 1]).size:
        place = ", ".join(f"{x:.4g}" for x in vertices[free[0]].mean(axis=0))
        raise ContourError(
            f"The mesh is open, not watertight: it has a hole or a rim of "
            f"{counted(len(free), 'edge')}, as at ({place}). Close it, as with its fill_holes(); "
            "validate(mesh) lists the holes."
        )
    labels = hull.facet_components(facets)
    if (count := len(np.unique(labels))) > 1:
        outer = labels == labels[vertices[facets, 0].max(axis=1).argmax()]
        if surface_test(vertices, facets[outer])(vertices[facets[~outer, 0]]).all():
            raise ContourError(
                f"The mesh has {counted(count - 1, 'hole')} inside it, and a contour from a shape "
                "has no cavity. Pass its outer surface alone."
            )
        raise ContourError(
            f"The mesh has several parts ({count:,}), and a contour from a shape has one. Pass one "
            "of them, or their convex hull."
        )
    # Which way a mesh's triangles are wound is its maker's convention, and no part of its shape.
    return Surface(vertices, hull.orient_outward(vertices, facets))
