"""Saving any result in the format that a file's ending names.

Each kind of file imports its writer when it is asked for, so that a contour with no picture loads
nothing of view/.
"""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterable, Sequence
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, cast

from voronoicontour.climate.climate import Climate
from voronoicontour.contours.base import metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import requested_probability
from voronoicontour.errors import ContourError, require, suggestion, warn
from voronoicontour.io.climate_file import CLIMATE_ENDING, climate_bytes
from voronoicontour.io.contours.exchange import MESH_ENDINGS, mesh_bytes, vertex_table
from voronoicontour.io.contours.json_file import contour_json
from voronoicontour.io.files import as_path
from voronoicontour.io.model_files import model_text
from voronoicontour.io.result_tables import TABLE_ENDINGS, table_bytes
from voronoicontour.io.writing import check_writable, write_files
from voronoicontour.models.model_table import model_from_table
from voronoicontour.models.probability import return_years
from voronoicontour.models.sources import Distribution, as_distribution, is_distribution

if TYPE_CHECKING:
    import pandas as pd

    from voronoicontour.contours.confidence import Band
    from voronoicontour.design.basis.result import Analysis, DesignBasis
    from voronoicontour.view.scene import Drawable, Scene, StatesOrModel

DATA_ENDINGS = (".json", ".csv", ".txt", *MESH_ENDINGS)
PICTURE_ENDINGS = (".png", ".svg", ".pdf")
VIEW_ENDINGS = (*PICTURE_ENDINGS, ".html")
BASIS_ENDINGS = (".html", ".xlsx")


def check_outputs(outputs: Iterable[object], endings: Sequence[str]) -> list[Path]:
    """Refuse, before any work, a file that cannot be written or that is one of the inputs."""
    paths = [as_path(each) for each in outputs]
    for path in paths:
        ending = path.suffix.lower()
        if ending not in endings:
            raise ContourError(
                "Cannot tell a format for this from the ending of "
                f"{path.name!r}.{suggestion(ending, endings)} "
                f"Use one of: {', '.join(endings)}."
            )
        check_writable(path)
        if ending == ".xlsx":
            require("openpyxl", "formats", "A .xlsx file")
        if ending in (".html", ".vtp"):
            require("plotly" if ending == ".html" else "pyvista", "view", f"A {ending} file")
    return paths


def contour_bytes(contour: Contour, ending: str) -> bytes:
    """Return one contour's data file."""
    if ending in MESH_ENDINGS:
        return mesh_bytes(contour, ending)
    if ending == ".json":
        return contour_json(contour).encode()
    return vertex_table(contour, virocon=ending == ".txt").encode()


def view_bytes(scene: Scene, ending: str) -> bytes:
    """Return a picture or the report."""
    if ending != ".html":
        from voronoicontour.view.figures.layout import picture_bytes

        return picture_bytes(scene, ending)
    from voronoicontour.view.report.sections import report_html

    if not scene.model_text and scene.contours and (table := metadata(scene.contours[0]).model):
        scene.model_text = model_text(model_from_table(table))
    return report_html(scene).encode(errors="replace")


def basis_files(analysis: Analysis, paths: list[Path]) -> dict[Path, bytes]:
    """Return a design basis as a report or a workbook for each path."""
    from voronoicontour.view.basis.chapters import compose
    from voronoicontour.view.basis.page import page_html

    def contents(path: Path) -> bytes:
        if path.suffix.lower() == ".html":
            return page_html(document).encode()
        from voronoicontour.io.basis_workbook import workbook_bytes

        return workbook_bytes(document)

    if not paths:
        return {}
    document = compose(analysis)
    return {path: contents(path) for path in paths}


def contour_files(
    contours: Sequence[Contour], path: Path, bands: Sequence[Band] = ()
) -> dict[Path, bytes]:
    """Return a data file a contour; where there are several, the name says which is which."""
    tags: list[list[str]] = []
    for contour in contours:
        target = requested_probability(contour)
        years = return_years(target, contour.state_hours)
        level = f"{years:.6g}y" if years else f"p{target:.6g}" if target else ""
        tags.append([contour.method, level])
    varying = [len(set(column)) > 1 for column in zip(*tags, strict=True)]
    names = ["".join(f"_{tag}" for tag in compress(row, varying)) for row in tags]
    if len(set(names)) < len(names):
        names = [f"_{number}" for number in range(1, len(names) + 1)]
    named = dict(zip(names, contours, strict=True))
    for band in bands:
        name = names[contours.index(band.contour)]
        named |= {f"{name}_inner": band.inner, f"{name}_outer": band.outer}
    stems = {path.stem + re.sub(r"[^\w.+-]", "-", name): each for name, each in named.items()}
    ending = path.suffix.lower()
    return {path.with_stem(stem): contour_bytes(each, ending) for stem, each in stems.items()}


def data_to_draw(thing: Drawable, data: StatesOrModel | None) -> StatesOrModel | None:
    """Return a table read for the first contour that is drawn; any other data as they are."""
    from voronoicontour.io.records.samples import is_table
    from voronoicontour.jobs.own_data import read_table_for
    from voronoicontour.jobs.reading import read_sample
    from voronoicontour.view.gathering import scene_of

    if not (is_table(data) or isinstance(data, Climate)) or not (scene := scene_of(thing)).names:
        return data
    named = [contour for contour in scene.contours if contour.names == scene.names]
    return read_table_for(named[0], data) if named else read_sample(data, scene.names)


def _check_not_drawn(path: Path, *, gaps: bool, **released: bool) -> None:
    """Object to the options of a picture for a file that is none."""
    remedy = f"drawn in a picture, and {path.name} is none. Save a .png too, or leave it out."
    if gaps:
        raise ContourError(f"gaps=True is {remedy}")
    for name, given in released.items():
        if given:
            warn("unused", f"{name}= was not used: it is {remedy}")


def save(
    thing: Drawable | Distribution | Climate | DesignBasis | pd.DataFrame,
    path: str | os.PathLike[str],
    *,
    data: StatesOrModel | None = None,
    construction: bool = False,
    gaps: bool = False,
) -> list[Path]:
    """Write a result in the format of the path's ending; a failure leaves no partial file.

    Parameters
    ----------
    thing : Contour, Band, Adjustment, a list of them, or another result
        Contours: ``.json`` (all of it), ``.csv``, ``.txt`` (virocon's), ``.stl``, ``.ply``,
        ``.obj``, ``.vtp``. Anything that `plot` draws: ``.png``, ``.svg``, ``.pdf``, and with
        a contour ``.html``.
        A model: ``.toml``. An assessment: also ``.json``. A DataFrame: ``.csv``, ``.xlsx``.
        A design basis: ``.html``, ``.xlsx``. A climate: ``.climate``.
    path : path
        The file to write.
    data, construction, gaps
        As in `plot`.

    Returns
    -------
    list of Path
        The files written. Several contours share a picture, but get a data file each, such as
        ``contour_50y.csv``.
    """
    from voronoicontour.checks.assessment import Assessment
    from voronoicontour.checks.json_output import assessment_json
    from voronoicontour.design.basis.result import DesignBasis, analysis_of
    from voronoicontour.view.gathering import scene_of

    if isinstance(thing, DesignBasis):
        files = basis_files(analysis_of(thing), check_outputs([path], BASIS_ENDINGS))
    elif isinstance(thing, Climate):
        files = {check_outputs([path], [CLIMATE_ENDING])[0]: climate_bytes(thing)}
    elif is_distribution(thing):
        files = {check_outputs([path], [".toml"])[0]: model_text(as_distribution(thing)).encode()}
    elif hasattr(thing, "dtypes") and hasattr(thing, "columns"):
        (path,) = check_outputs([path], TABLE_ENDINGS)
        files = {path: table_bytes(thing, path.suffix)}
    else:
        data = data_to_draw(cast("Drawable", thing), data)
        scene = scene_of(thing, data, construction=construction, gaps=gaps)
        only_drawn = scene.parts or scene.triangulated or not scene.contours
        data_endings = () if only_drawn else DATA_ENDINGS
        endings = (".json",) if isinstance(thing, Assessment) else data_endings
        (path,) = check_outputs([path], (*endings, *VIEW_ENDINGS))
        if path.suffix.lower() in VIEW_ENDINGS:
            files = {path: view_bytes(scene, path.suffix.lower())}
        elif isinstance(thing, Assessment):
            files = {path: json.dumps(assessment_json(thing), indent=1).encode()}
        else:
            files = contour_files(scene.contours, path, scene.bands)
    written = next(iter(files))
    if written.suffix.lower() not in VIEW_ENDINGS or isinstance(thing, DesignBasis):
        _check_not_drawn(written, gaps=gaps, data=data is not None, construction=construction)
    write_files(files)
    return list(files)
