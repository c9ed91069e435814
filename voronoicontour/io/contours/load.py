"""Opening a contour file of any kind."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

import numpy as np

from voronoicontour.arrays import Floats
from voronoicontour.contours.base import plain_region, with_metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.metadata import OutlineAsRead
from voronoicontour.contours.methods.convex import convex_contour
from voronoicontour.errors import ContourError, warn
from voronoicontour.geometry.cells.polytope import Region
from voronoicontour.geometry.directions import check_dimension
from voronoicontour.geometry.polygons import tidy_ring
from voronoicontour.geometry.shapes import is_convex_position
from voronoicontour.geometry.surface import Surface
from voronoicontour.io.contours.exchange import MESH_ENDINGS, read_mesh, table_points
from voronoicontour.io.contours.json_file import parse_contour
from voronoicontour.io.files import as_path, decode, read_bytes, unpack
from voronoicontour.io.tables.sheets import open_tables
from voronoicontour.naming import standard_name


def load_contour(
    path: str | PathLike[str], *, names: str | Sequence[str] | None = None, convex: bool = False
) -> Contour:
    """Open a contour: this package's ``.json``, a table of vertices, or a triangle mesh.

    Parameters
    ----------
    path : path
        ``.json``; ``.csv``, ``.txt`` (virocon's too) or ``.xlsx``; ``.stl``, ``.ply``, ``.obj``
        or ``.vtp``. A polygon's vertices are taken in the file's order.
    names : str or sequence of str, optional
        Names for the file's coordinates, in its order. Give them if the file has none, or if they
        differ from the model's.
    convex : bool
        Return the convex hull of the file's points, which may then be in any order.

    Returns
    -------
    Contour
        A broken shape is returned as it is, for `validate` and `assess` to report on.
    """
    path = as_path(path)
    name, data = unpack(path.name, read_bytes(path))[0]
    if path.suffix.lower() in MESH_ENDINGS:
        points, facets, found, units = read_mesh(path, data)
        contour = _imported_contour(Surface(points, facets), found, units, name)
    elif path.suffix.lower() == ".json" or data.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"{"):
        contour = parse_contour(decode(data, name), name)
    else:
        points, found, units = _first_table(name, data)
        check_dimension(len(found))
        if len(np.unique(points, axis=0)) <= len(found):
            raise ContourError(
                f"{name} has too few distinct points to bound a region of {len(found)} variables."
            )
        as_read = OutlineAsRead()
        if convex or len(found) > 2:
            shape = _convex_hull(points, name, checked=not convex)
        else:
            rings = _split_rings(points)
            shape = Surface.of_rings([tidy_ring(ring) for ring in rings])
            as_read = OutlineAsRead.of(rings[0])
        contour = with_metadata(_imported_contour(shape, found, units, name), as_read=as_read)
    if names is not None:
        listed = names.split(",") if isinstance(names, str) else names
        given = [standard_name(each.strip()) for each in listed]
        if len(set(given)) != len(contour.names) or len(given) != len(contour.names):
            raise ContourError(
                f"{name} has {len(contour.names)} coordinates, so give as many different names; "
                f"got {given}."
            )
        contour = replace(contour, names=tuple(given))
    return convex_contour(contour) if convex else contour


def _imported_contour(shape: Region, names: list[str], units: list[str], source: str) -> Contour:
    standard = [standard_name(name) for name in names]
    names = standard if len(set(standard)) == len(names) else names
    if len(set(names)) < len(names):
        raise ContourError(f"{source} has the same name over two columns: {names}. Rename one.")
    contour = Contour(shape, tuple(names), tuple(units), None, None, "imported")
    return with_metadata(contour, source=source)


def _first_table(name: str, data: bytes) -> tuple[Floats, list[str], list[str]]:
    failures = []
    for read in open_tables(name, data):
        try:
            return table_points(read())
        except ContourError as error:
            failures.append(str(error))
    raise ContourError(max(failures, key=len, default=f"{name} holds no tables."))


def _split_rings(points: Floats) -> list[Floats]:
    """Split where the points return to a ring's start, if that leaves only closed rings."""
    rings, rest = [], points
    while len(rest):
        moved = np.cumsum((np.diff(rest, axis=0, prepend=rest[:1]) != 0).any(axis=1))
        back = np.flatnonzero((rest == rest[0]).all(axis=1) & (moved >= 3))
        if not back.size:
            return [points]
        end = int(np.flatnonzero(moved == moved[back[0]])[-1]) + 1
        rings.append(rest[:end])
        rest = rest[end:]
    return rings


def _convex_hull(points: Floats, name: str, *, checked: bool) -> Region:
    """Return the hull of a table's points; above 2-D it says nothing of how they are joined."""
    if checked and points.shape[1] == 3:
        if not is_convex_position(points):
            raise ContourError(
                f"The points of {name} are not those of a convex surface, and a table does not say "
                "how they are joined. Use a .json or a mesh file, or take their hull with "
                "--convex."
            )
    elif checked:
        warn(
            "assumed",
            f"{name} lists points only, so their convex hull is used. A .json holds the whole "
            "contour.",
        )
    return plain_region(convex_contour(points))
