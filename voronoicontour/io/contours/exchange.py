"""Contours as other programs' files: tables of vertices, and triangle meshes."""

import csv
import io
import re
import struct
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from voronoicontour.arrays import Floats, Ints, as_points
from voronoicontour.contours.base import region
from voronoicontour.contours.contour import Contour, surface_of
from voronoicontour.contours.summary import with_unit
from voronoicontour.errors import ContourError, require
from voronoicontour.geometry.surface import Surface
from voronoicontour.io.tables.cells import is_blank, parse_numbers
from voronoicontour.io.tables.text import Table
from voronoicontour.naming import assumed_unit, default_names, normalise_name

MESH_ENDINGS = (".stl", ".ply", ".obj", ".vtp")
_READ_ERRORS = (ValueError, LookupError, TypeError, OSError, AttributeError, OverflowError)
_LONG_NAMES = {
    "Hs": "significant wave height",
    "Tz": "zero-up-crossing period",
    "Tp": "spectral peak period",
    "U10": "wind speed",
}


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]], separator: str = ",") -> str:
    """Return a table in which text stays text: a spreadsheet runs a cell that starts with =."""

    def cell(value: object) -> object:
        if isinstance(value, str):
            value = " ".join(value.splitlines())
            return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
        return "" if value is None or value != value else value

    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, lineterminator="\n")
    writer.writerows([cell(value) for value in row] for row in (header, *rows))
    return stream.getvalue()


def column_header(name: str, unit: str) -> str:
    """Return the name alone, unless a reader would then assume the wrong unit."""
    return name if assumed_unit(name, "") in ("", unit) else with_unit(name, unit)


def vertex_table(contour: Contour, *, virocon: bool) -> str:
    """Return a vertex a row; each of several regions ends with its first vertex again."""
    shape, points = region(contour), contour.vertices
    if isinstance(shape, Surface) and shape.dimension == 2 and len(shape.rings) > 1:
        points = np.vstack([np.vstack([ring, ring[:1]]) for ring in shape.rings])
    if not virocon:
        return csv_text(list(map(column_header, contour.names, contour.units)), points.tolist())
    names = [_LONG_NAMES.get(name, name) for name in contour.names]
    return csv_text(list(map(with_unit, names, contour.units)), points.tolist(), ";")


def _is_label(name: str, values: Floats) -> bool:
    """Whether a column numbers the vertices, or says the same of them all."""
    counter = re.fullmatch(r"|index|id|no|n|point|i|x1|unnamed0", normalise_name(name))
    return bool(
        (counter and (np.diff(values) == 1).all())
        or re.fullmatch(r"angle|theta(deg)?", normalise_name(name))
        or (values == values[0]).all()
    )


def table_points(table: Table) -> tuple[Floats, list[str], list[str]]:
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


def mesh_bytes(contour: Contour, ending: str) -> bytes:
    """Return a contour as a mesh file."""
    if ending == ".vtp":
        mesh = contour.to_pyvista()
        labels = "\n".join([*contour.names, *contour.units])
        mesh.field_data["variables"] = np.frombuffer(labels.encode(), np.uint8)
        with tempfile.TemporaryDirectory() as folder:
            mesh.save(Path(folder) / "contour.vtp")
            return (Path(folder) / "contour.vtp").read_bytes()
    surface_of(contour, 3, f"A {ending} file")
    # Text keeps double precision: binary STL would round Hs across its lower limit.
    mesh, kind = contour.to_trimesh(), "stl_ascii" if ending == ".stl" else ending[1:]
    data = mesh.export(file_type=kind, digits=17) if kind == "obj" else mesh.export(file_type=kind)
    assert not isinstance(data, dict)
    return data.encode() if isinstance(data, str) else data


def read_mesh(path: Path, data: bytes) -> tuple[Floats, Ints, list[str], list[str]]:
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
