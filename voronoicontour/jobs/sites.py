"""The sites of a batch: finding them, and the work that one of them needs."""

import hashlib
import json
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from voronoicontour.errors import ContourError, collecting
from voronoicontour.io.files import as_path, read_bytes
from voronoicontour.io.tables.netcdf import is_netcdf, sea_points
from voronoicontour.jobs.building import build
from voronoicontour.jobs.request import Request
from voronoicontour.jobs.saving import contour_bytes
from voronoicontour.models.description import catalogue_names
from voronoicontour.version import __version__


@dataclass(frozen=True)
class Site:
    """One source, or one point of a grid; `key` changes whenever its result could."""

    name: str
    source: str
    at: tuple[float, float] | None
    key: str


@dataclass(frozen=True)
class Result:
    """A site's row of the summary, and its files by ending; a failed site has none."""

    row: dict[str, Any]
    files: dict[str, bytes]


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        # The site will fail when it is read, with the reason.
        return ""


def find_sites(sources: Sequence[str], request: Request) -> list[Site]:
    """Return a site for each file, or for each sea point of a NetCDF grid."""
    structure = _digest(as_path(request.structure)) if request.structure else ""
    options = json.dumps([asdict(request), structure, __version__])
    sites = []
    for source in dict.fromkeys(
        s if s in catalogue_names() else os.path.abspath(as_path(s)) for s in sources
    ):
        path = Path(source)
        try:
            places = sea_points(path) if is_netcdf(read_bytes(path, 8)) else None
        except ContourError:
            places = None
        stem = (
            re.sub(r"[^\w.+-]", "_", Path(path.name.removesuffix(".gz")).stem).lstrip(".")[:120]
            or "site"
        )
        content = _digest(path)
        points: list[Any] = list(dict.fromkeys(places)) if places else [None]
        for at in points:
            key = hashlib.sha256(
                f"{options} {path.name} {content} {at}".encode(errors="replace")
            ).hexdigest()
            place = (
                f"_{abs(at[0]):.8g}{'NS'[at[0] < 0]}_{abs(at[1]):.8g}{'EW'[at[1] < 0]}"
                if at
                else ""
            )
            sites.append(Site(stem + place, source, at, key))
    # Files of the same name in different folders must not share an output, nor take the summary's.
    uses = Counter([site.name.lower() for site in sites] + ["summary", "map"])
    return [
        site
        if uses[site.name.lower()] == 1
        else replace(
            site, name=f"{site.name}_{hashlib.sha256(os.fsencode(site.source)).hexdigest()[:8]}"
        )
        for site in sites
    ]


def failed(site: Site, message: str) -> Result:
    """Return the result of a site that gave no contour."""
    return Result({**_identity(site), "status": "failed", "message": message}, {})


def _identity(site: Site) -> dict[str, Any]:
    place = dict(zip(("latitude", "longitude"), site.at, strict=True)) if site.at else {}
    return {"site": site.name, "file": Path(site.source).name, **place}


def run_site(site: Site, request: Request, endings: Sequence[str]) -> Result:
    """Build one site's contour. The files go back to the caller, who alone writes."""
    try:
        with collecting() as warnings:
            outcome = build([site.source], replace(request, at=site.at))
            (contour,) = outcome.contours
            files = {ending: contour_bytes(contour, ending) for ending in endings}
    except ContourError as error:
        return failed(site, str(error))
    row = {**_identity(site), "status": "ok", "rows": outcome.record and len(outcome.record)}
    row |= {
        "state_hours": contour.state_hours,
        "probability": contour.probability,
        "volume": contour.volume,
    }
    for name, unit, low, high in zip(
        contour.names, contour.units, *contour.bounds.tolist(), strict=True
    ):
        row |= {f"{name}_min": low, f"{name}_max": high, f"{name}_unit": unit}
    return Result(row | {"proper": contour.validity.proper, "message": " ".join(warnings)}, files)
