"""Opening a contour file of any kind."""

import io
import re
import struct
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np

from voronoicontour.arrays import Floats, Ints, as_points
from voronoicontour.contours.base import plain_region, with_metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.metadata import OutlineAsRead
from voronoicontour.contours.methods.convex import convex_contour
from voronoicontour.errors import ContourError, require, warn
from voronoicontour.geometry.cells.polytope import Region
from voronoicontour.geometry.directions import check_dimension
from voronoicontour.geometry.polygons import tidy_ring
from voronoicontour.geometry.shapes import is_convex_position
from voronoicontour.geometry.surface import Surface
from voronoicontour.io.contours.exchange import MESH_ENDINGS
from voronoicontour.io.contours.json_file import parse_contour
from voronoicontour.io.files import as_path, decode, read_bytes, unpack
from voronoicontour.io.tables.cells import is_blank, parse_numbers
from voronoicontour.io.tables.text import Table, open_tables
from voronoicontour.naming import default_names, normalise_name, standard_name

_READ_ERRORS = (ValueError, LookupError, TypeError, OSError, AttributeError, OverflowError)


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
        points, facets, found, units = _read_mesh(path, data)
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
            return _table_points(read())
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


def _is_label(name: str, values: Floats) -> bool:
    """Whether a column numbers the vertices, or says the same of them all."""
    counter = re.fullmatch(r"|index|id|no|n|point|i|x1|unnamed0", normalise_name(name))
    return bool(
        (counter and (np.diff(values) == 1).all())
        or re.fullmatch(r"angle|theta(deg)?", normalise_name(name))
        or (values == values[0]).all()
    )


def _table_points(table: Table) -> tuple[Floats, list[str], list[str]]:
    """Return the coordinates in a table with their names and units; labels are left out."""
    if table.ragged:
        raise ContourError(
            f"Line {table.ragged[0]} of {table.source} has the wrong number of cells. Correct or "
            "remove it."
        )
    columns = {}
    parsed = [parse_numbers(table.cells(index))[0] for index in range(len(table.names))]
    numeric = [index for index, values in enumerate(parsed) if np.isfinite(values).mean() > 0.5]
    # Words below the last number are a footer; a vertex that lacks a number would change the shape.
    rows = np.array([not all(map(is_blank, row)) for row in table.rows])
    valued = np.flatnonzero(np.isfinite([parsed[index] for index in numeric]).any(axis=0))
    rows = ~rows | (np.arange(len(rows)) <= valued.max(initial=0))
    for index in numeric:
        values = parsed[index][rows]
        if len(numeric) > 2 and _is_label(table.names[index], values):
            continue
        bad = np.flatnonzero(rows & ~(np.abs(parsed[index]) < 1e30))
        if bad.size:
            text = table.rows[bad[0]][index]
            found = "no value" if is_blank(text) else repr(text[:40])
            raise ContourError(
                f"Line {table.lines[bad[0]]} of {table.source} has {found} for "
                f"{table.headers[index]!r}. Give a number, or remove the line."
            )
        columns[index] = values
    if len(columns) < 2:
        raise ContourError(
            f"{table.source} needs a column of numbers for each variable, two at least; its "
            f"columns are: {', '.join(table.headers)}."
        )
    names = [table.names[index] for index in columns]
    if table.headers == list(default_names(len(table.headers))) or not all(names):
        names = list(default_names(len(columns)))
    return np.column_stack(list(columns.values())), names, [table.units[index] for index in columns]


def _read_mesh(path: Path, data: bytes) -> tuple[Floats, Ints, list[str], list[str]]:
    """Return a mesh file's vertices, triangles (edges, for a flat .vtp), names and units."""
    ending, labels = path.suffix.lower(), []
    try:
        if ending == ".vtp":
            mesh = require("pyvista", "view", "Reading a .vtp file").read(path)
            if "variables" in mesh.field_data:
                encoded = np.asarray(mesh.field_data["variables"], np.uint8).tobytes()
                labels = encoded.decode().split("\n")
            if len(labels) == 4:
                points = as_points(mesh.points[:, :2], "vertices")
                return points, mesh.lines.reshape(-1, 3)[:, 1:], labels[:2], labels[2:]
            vertices, facets = mesh.points, mesh.triangulate().regular_faces
        else:
            import trimesh

            if ending == ".obj" or (ending == ".stl" and re.match(rb"\s*solid.*\n\s*facet", data)):
                # Only names and comments can be other than ASCII, and trimesh may fail on them.
                data = re.sub(rb"[\x80-\xff]", b"_", data.removeprefix(b"\xef\xbb\xbf"))
            mesh = trimesh.load_mesh(
                io.BytesIO(data), file_type=ending[1:], process=False, skip_materials=True
            )
            vertices, facets = mesh.vertices, mesh.faces
        if np.shape(vertices)[1:] != (3,) or np.shape(facets)[1:] != (3,):
            raise ValueError("it has no triangles with three coordinates at each corner")
        corners = as_points(np.asarray(vertices)[np.asarray(facets)].reshape(-1, 3), "vertices")
        if not len(corners) or np.abs(corners).max() > 1e30:
            raise ValueError("it has no usable triangles")
    except ContourError:
        raise
    except (*_READ_ERRORS, UnboundLocalError, struct.error) as error:
        raise ContourError(
            f"{path.name} cannot be read as a mesh ({error}). Export it again as triangles."
        ) from None
    # STL repeats each vertex in every triangle.
    vertices, facets = np.unique(corners, axis=0, return_inverse=True)
    facets = facets.reshape(-1, 3)
    facets = facets[(facets != np.roll(facets, 1, axis=1)).all(axis=1)]
    if len(facets) < 2:
        raise ContourError(f"{path.name} has fewer than two triangles. Export the whole surface.")
    labels = labels if len(labels) == 6 else [*default_names(3), "", "", ""]
    return vertices, facets, labels[:3], labels[3:]
