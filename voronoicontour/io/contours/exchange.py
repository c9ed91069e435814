"""Writing contours as other programs' files: tables of vertices, and triangle meshes."""

import csv
import io
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from voronoicontour.contours.base import region
from voronoicontour.contours.contour import Contour, surface_of
from voronoicontour.contours.summary import with_unit
from voronoicontour.geometry.surface import Surface
from voronoicontour.naming import assumed_unit

MESH_ENDINGS = (".stl", ".ply", ".obj", ".vtp")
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
