"""The sites of a batch: finding them, and the work that one of them needs."""

import hashlib
import json
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from pathlib import Path

from voronoicontour.errors import ContourError, collect_warnings
from voronoicontour.io.files import as_path
from voronoicontour.io.records.read import find_places
from voronoicontour.jobs.build import build
from voronoicontour.jobs.request import Request
from voronoicontour.jobs.save import contour_bytes
from voronoicontour.json_types import JsonObject
from voronoicontour.keywords import in_command
from voronoicontour.models.model_table import catalogue_names
from voronoicontour.version import __version__


@dataclass(frozen=True)
class Site:
    """One source, or one place in it; `key` changes whenever its result could."""

    name: str
    source: str
    at: tuple[float, float] | None
    key: str
    station: str | None = None
    digest: str = ""


@dataclass(frozen=True)
class Result:
    """A site's row of the summary, and its files by ending; a failed site has none."""

    row: JsonObject
    files: dict[str, bytes]


def file_digest(path: Path) -> str:
    """Return a file's SHA-256, or "" if it is unreadable; its site then fails, with the reason."""
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError:
        return ""


def find_sites(sources: Sequence[str], request: Request) -> list[Site]:
    """Return a site for each file, or for each of its sea points or stations."""
    structure = file_digest(as_path(request.structure)) if request.structure else ""
    options = json.dumps([asdict(request), structure, __version__])
    sites = []
    full = (s if s in catalogue_names() else os.path.abspath(as_path(s)) for s in sources)
    for source in dict.fromkeys(full):
        path = Path(source)
        stem = Path(path.name.removesuffix(".gz")).stem
        stem = re.sub(r"[^\w.+-]", "_", stem).lstrip(".")[:120] or "site"
        content = file_digest(path)
        for label, at, station in _places(path, request):
            inputs = f"{options} {path.name} {content} {at} {station}"
            key = hashlib.sha256(inputs.encode(errors="replace")).hexdigest()
            suffix = re.sub(r"[^\w.+-]", "_", label and f"_{label}")[:80]
            sites.append(Site(stem + suffix, source, at, key, station, content))
    # Files of the same name in different folders must not share an output, nor take the summary's.
    uses = Counter([site.name.lower() for site in sites] + ["summary", "map"])
    return [site if uses[site.name.lower()] == 1 else _with_unique_name(site) for site in sites]


def _with_unique_name(site: Site) -> Site:
    digest = hashlib.sha256(os.fsencode(site.source + (site.station or ""))).hexdigest()
    return replace(site, name=f"{site.name}_{digest[:8]}")


def _places(
    path: Path, request: Request
) -> list[tuple[str, tuple[float, float] | None, str | None]]:
    """Return the label, position and station name of each site in a file."""
    if request.station is not None:
        return [("", None, request.station)]
    try:
        places, grid = find_places(path, request.columns)
    except ContourError:
        # The site will fail when it is read, with the reason.
        places, grid = [], False
    if len(places) < 2 and not grid:
        return [("", None, None)]
    names = Counter(place.name for place in places)
    # A grid point is found by its position, and so is a station that shares its name.
    unique = [not grid or (place.name and names[place.name] == 1) for place in places]
    return [
        (place.label, place.at, place.label if by_name else None)
        for place, by_name in zip(places, unique, strict=True)
    ]


def failed_result(site: Site, message: str) -> Result:
    """Return the result of a site that gave no contour."""
    return Result({**_identity(site), "status": "failed", "message": message}, {})


def _identity(site: Site) -> JsonObject:
    place = dict(zip(("latitude", "longitude"), site.at, strict=True)) if site.at else {}
    station = {"station": site.station} if site.station else {}
    return {"site": site.name, "file": Path(site.source).name, **station, **place}


@lru_cache(maxsize=8)
def _digest_at(path: Path, *_: int) -> str:
    """The further arguments are the file's time and size, so a grid is hashed once, not a point."""
    return file_digest(path)


def _check_unchanged(site: Site) -> None:
    """Refuse to build from other contents than those that the site's key stands for."""
    path = Path(site.source)
    if site.digest and os.path.isfile(path):
        status = path.stat()
        if _digest_at(path, status.st_mtime_ns, status.st_size) != site.digest:
            raise ContourError(
                f"The worker's {site.source} is not the file that the batch was given. Give every "
                "worker the same file at that path, and leave it unchanged during the run."
            )


@in_command()
def run_site(site: Site, request: Request, endings: Sequence[str]) -> Result:
    """Build one site's contour. The files go back to the caller, who alone writes."""
    try:
        _check_unchanged(site)
        with collect_warnings() as warnings:
            at = None if site.station else site.at
            outcome = build([site.source], replace(request, at=at, station=site.station))
            (contour,) = outcome.contours
            files = {ending: contour_bytes(contour, ending) for ending in endings}
    except ContourError as error:
        return failed_result(site, str(error))
    row = {**_identity(site), "status": "ok", "rows": outcome.record and len(outcome.record)}
    row |= {key: getattr(contour, key) for key in ("state_hours", "probability", "volume")}
    ranges = contour.bounds.T.tolist()
    for name, unit, (low, high) in zip(contour.names, contour.units, ranges, strict=True):
        row |= {f"{name}_min": low, f"{name}_max": high, f"{name}_unit": unit}
    return Result(row | {"proper": contour.validity.proper, "message": " ".join(warnings)}, files)
