"""A contour's own file: JSON that holds all of it."""

import json
from dataclasses import asdict, replace
from typing import TypeVar

import numpy as np

from voronoicontour.arrays import as_points, as_positive
from voronoicontour.contours.base import metadata, region
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.metadata import Metadata, parse_metadata, to_json
from voronoicontour.contours.quality import Accuracy, Validity
from voronoicontour.contours.summary import calendar_hours
from voronoicontour.errors import ContourError
from voronoicontour.geometry.cells import logarithms as logs
from voronoicontour.geometry.cells.cell import Cell, voronoi_cell
from voronoicontour.geometry.cells.polytope import Polytope, Region
from voronoicontour.geometry.directions import check_dimension
from voronoicontour.geometry.polygons import join_rings, split_rings
from voronoicontour.geometry.surface import Surface
from voronoicontour.json_types import JsonObject
from voronoicontour.models.probability import check_probability, return_years

CONTOUR_FORMAT = 1
Quality = TypeVar("Quality", Validity, Accuracy)


def contour_header(contour: Contour) -> JsonObject:
    """Return what describes a contour, without its geometry."""
    return {
        "method": contour.method,
        "names": contour.names,
        "units": contour.units,
        "probability": contour.probability,
        "state_hours": contour.state_hours,
        "years": return_years(contour.probability, calendar_hours(contour, contour.state_hours)),
        "events": "storms" if metadata(contour).counts_storms else "states",
        "space": metadata(contour).space or "linear",
        "volume": contour.volume,
        "min": contour.bounds[0].tolist(),
        "max": contour.bounds[1].tolist(),
        "validity": asdict(contour.validity),
        "error": asdict(contour.error),
        "notes": contour.notes,
        "intervals": to_json(metadata(contour).intervals),
        "provenance": {key: item for key, item in contour.provenance.items() if key != "tail"},
    }


def contour_json(contour: Contour) -> str:
    """Return the file's text, a key a line, with every float to full precision."""
    shape = region(contour)
    document: JsonObject = {"format": CONTOUR_FORMAT, **contour_header(contour)}
    document["provenance"] = contour.provenance
    if isinstance(shape, logs.LogSurface | logs.LogPolytope):
        document["logarithms"] = {"of": shape.logged, **_region_table(shape.inner)}
    if not isinstance(shape, logs.LogPolytope):
        document |= _region_table(shape)
    document["cell"] = contour.cell and _cell_table(contour.cell)
    lines = ",\n".join(f'"{key}": {json.dumps(value)}' for key, value in document.items())
    return f"{{\n{lines}\n}}\n"


def _region_table(shape: Region) -> JsonObject:
    table: JsonObject = {"convex": shape.convex}
    if isinstance(shape, Polytope):
        return table | {"halfspaces": _cell_table(shape.cell), "axes": shape.axes}
    if shape.sphere is not None and shape.dimension > 3:
        return table | {"vertices": shape.vertices.tolist(), "sphere": shape.sphere.tolist()}
    return table | {"vertices": shape.vertices.tolist(), "facets": shape.facets.tolist()}


def _cell_table(cell: Cell) -> JsonObject:
    return {key: getattr(cell, key).tolist() for key in ("directions", "offsets", "origin")}


def parse_contour(text: str, name: str) -> Contour:
    """Read the text of a contour's own file."""
    try:
        document = json.loads(text)
        if document["format"] == CONTOUR_FORMAT:
            return _parse_document(document)
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise ContourError(
            f"{name} is not a complete contour file ({reason}). Save it again as a .json file."
        ) from None
    raise ContourError(
        f"{name} has format {document['format']!r}, and this release reads format "
        f"{CONTOUR_FORMAT}. Upgrade voronoicontour."
    )


def _parse_texts(values: object) -> tuple[str, ...]:
    if not isinstance(values, list) or not all(isinstance(value, str) for value in values):
        raise TypeError(f"expected a list of texts, not {str(values)[:40]}")
    return tuple(values)


def _parse_quality(kind: type[Quality], table: JsonObject) -> Quality:
    for key, value in table.items():
        if not isinstance(value, kind.__annotations__[key] | int) or value != value:
            raise TypeError(f"{key} cannot be {str(value)[:40]}")
    return kind(**table)


def _parse_document(document: JsonObject) -> Contour:
    names, units = _parse_texts(document["names"]), _parse_texts(document["units"])
    check_dimension(len(names))
    if len(units) != len(names) or len(set(names)) != len(names):
        raise ValueError("each variable needs its own name and a unit")
    probability, hours = document["probability"], document["state_hours"]
    cell = None if document["cell"] is None else _parse_cell(document["cell"])
    if cell and len(cell.origin) != len(names):
        raise ValueError("its parts do not belong together")
    return Contour(
        _parse_region(document, len(names)),
        names,
        units,
        None if probability is None else check_probability(probability),
        None if hours is None else as_positive(hours, "state duration"),
        _parse_texts([document["method"]])[0],
        _parse_quality(Validity, document["validity"]),
        _parse_quality(Accuracy, document["error"]),
        cell,
        _parse_texts(document["notes"]),
        _parse_provenance(document["provenance"], len(names)),
    )


def _parse_provenance(provenance: JsonObject, dimension: int) -> Metadata:
    known = parse_metadata(provenance)
    for probability in {known.target, known.nominal}:
        if probability is not None:
            check_probability(probability)
    if known.subset:
        as_positive(known.subset.share, f"share of {known.subset.name}")
    if known.tail and len(known.tail.axes) != dimension:
        raise ValueError("its tail is of other variables")
    if known.intervals:
        for limits in known.intervals.limits.values():
            as_points([*limits, known.intervals.level], "intervals", 3)
    return known


def _parse_cell(table: JsonObject) -> Cell:
    checked = voronoi_cell(table["directions"], table["offsets"], origin=table["origin"])
    # Keep the file's own numbers: scaling them to unit length again would move the last digit.
    if np.allclose(checked.directions, table["directions"], rtol=1e-12, atol=0):
        return Cell(table["directions"], table["offsets"], checked.origin)
    return checked


def _parse_region(document: JsonObject, dimension: int) -> logs.ContourRegion:
    if logarithms := document.get("logarithms"):
        logged, inner = tuple(logarithms["of"]), _parse_region(logarithms, dimension)
        known = set(logged) <= set(range(dimension))
        if not (known and inner.convex) or isinstance(inner, logs.LogPolytope):
            raise ValueError("its logarithms are not those of a convex region")
        shape = logs.exp_region(inner, logged)
        if isinstance(shape, logs.LogSurface) and "vertices" in document:
            # Keep the file's own numbers: the last digit of exp differs between processors.
            own = as_points(document["vertices"], "vertices", dimension)
            if own.shape == shape.vertices.shape and np.allclose(own, shape.vertices, 1e-12, 0):
                return replace(shape, vertices=own)
        return shape
    if "halfspaces" in document:
        cell, axes = _parse_cell(document["halfspaces"]), tuple(map(int, document["axes"]))
        valid = set(axes) & set(range(len(cell.origin)))
        if not len(valid) == len(axes) == dimension > 3:
            raise ValueError("its axes do not match its variables")
        return Polytope(cell, axes)
    vertices = as_points(document["vertices"], "vertices", dimension)
    if len(vertices) <= dimension or np.abs(vertices).max() > 1e30:
        raise ValueError("its vertices bound no region")
    if "sphere" in document:
        sphere = as_points(document["sphere"], "sphere")
        return Surface(vertices, sphere=sphere.reshape(vertices.shape))
    facets = np.array(document["facets"])
    indices = facets.dtype.kind == "i" and facets.shape[1:] == (dimension,)
    if not (indices and 0 <= facets.min() <= facets.max() < len(vertices)):
        raise ValueError("its facets are not rows of its vertices")
    if dimension == 2:
        rings = split_rings(vertices, facets)
        if min(map(len, rings)) < 3 or not np.array_equal(join_rings(rings)[1], facets):
            raise ValueError("its edges do not run round its vertices in order")
    return Surface(vertices, facets, document["convex"] is True)
