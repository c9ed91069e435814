"""Many sites in one run, which can be interrupted and taken up again."""

import hashlib
import itertools
import json
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from voronoicontour.arrays import as_count
from voronoicontour.contours.confidence import Progress
from voronoicontour.contours.summary import with_unit
from voronoicontour.errors import ContourError, check_choice, warn
from voronoicontour.io.contours.exchange import csv_text
from voronoicontour.io.writing import write_files
from voronoicontour.jobs.batch.sites import Result, Site, file_digest, find_sites, run_site
from voronoicontour.jobs.batch.workers import run_locally, run_on_dask
from voronoicontour.jobs.request import Request
from voronoicontour.jobs.save import DATA_ENDINGS, check_outputs
from voronoicontour.json_types import JsonObject
from voronoicontour.models.probability import describe_years

# Holds a receipt for each finished site: its key, its row, and the digests of its files.
_RECEIPTS = ".finished"


@dataclass(frozen=True)
class Batch:
    """A row a site, in the order given, and how many were already finished."""

    rows: list[JsonObject]
    skipped: int
    files: list[Path]


def run_batch(
    sources: Sequence[str],
    request: Request,
    folder: Path,
    *,
    formats: Sequence[str] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Batch:
    """Write one contour a site, `summary.csv`, and for a grid `map.png`.

    Results do not depend on the number of workers. A map.png that the batch did not write is left
    alone, and its own is then map_2.png.
    """
    endings = list(dict.fromkeys([".json", *(f".{each.lower().lstrip('.')}" for each in formats)]))
    _check_options(request, endings, workers, scheduler)
    sites = find_sites(sources, request)
    try:
        (folder / _RECEIPTS).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ContourError(
            f"Cannot use {str(folder)!r} as the output folder: {error.strerror}. Choose another."
        ) from None
    outputs = [folder / f"{site.name}{ending}" for site in sites for ending in endings]
    check_outputs([folder / "summary.csv", *outputs], DATA_ENDINGS)

    rows = {site.name: row for site in sites if (row := _finished_row(folder, site, endings))}
    skipped, waiting = len(rows), [site for site in sites if site.name not in rows]
    work: Callable[[Site], Result] = partial(run_site, request=request, endings=endings)
    if scheduler is None or not waiting:
        results = run_locally(work, waiting, min(workers or os.cpu_count() or 1, len(waiting)))
    else:
        results = run_on_dask(work, waiting, scheduler)
    for site, result in results:
        _write_site(folder, site, result)
        rows[site.name] = result.row
        if progress is not None:
            progress(len(rows), len(sites))

    ordered = [rows[site.name] for site in sites]
    files = {folder / "summary.csv": _summary_csv(ordered).encode(errors="replace")}
    return Batch(ordered, skipped, _write_with_map(folder, files, _map_picture(ordered, request)))


def _write_with_map(folder: Path, files: dict[Path, bytes], picture: bytes | None) -> list[Path]:
    """Write the files and any map, which replaces only a map of an earlier run."""
    receipt = folder / _RECEIPTS / "map.receipt"
    own = _own_map(folder, receipt)
    if picture is None:
        write_files(files)
        if own is not None:
            _set_aside(own)
        return list(files)
    digest = hashlib.sha256(picture).hexdigest()
    paths = (folder / f"map{f'_{n}' * (n > 1)}.png" for n in itertools.count(1))
    path = own or next(p for p in paths if not os.path.lexists(p) or _digest_of(p) == digest)
    if path.name != "map.png":
        warn("output", f"{folder / 'map.png'} is not this batch's, so the map is {path.name}.")
    write_files(files | {path: picture, receipt: json.dumps({path.name: digest}).encode()})
    return [*files, path]


def _digest_of(path: Path) -> str | None:
    return (os.path.isfile(path) and file_digest(path)) or None


def _own_map(folder: Path, receipt: Path) -> Path | None:
    """Return the map that an earlier run wrote, if it is still as that run left it."""
    try:
        ((name, digest),) = json.loads(receipt.read_bytes()).items()
    except (OSError, ValueError, AttributeError):
        return None
    path = folder / os.path.basename(name)
    return path if digest and _digest_of(path) == digest else None


def _set_aside(path: Path) -> None:
    """Rename an outdated result to .old, or .old2 and so on: never over another file."""
    names = (f"{path.name}.old{n if n > 1 else ''}" for n in itertools.count(1))
    spare = next(each for each in map(path.with_name, names) if not os.path.lexists(each))
    try:
        path.rename(spare)
    except OSError as error:
        raise ContourError(
            f"Cannot set the outdated {str(path)!r} aside: {error.strerror}. Remove it."
        ) from None


def _check_options(
    request: Request, endings: list[str], workers: int | None, scheduler: str | None
) -> None:
    """Refuse once what would otherwise fail at every site."""
    if len(request.years) + len(request.probability) > 1:
        raise ContourError(
            "A batch builds one contour for each site. Run it once for each return period, into "
            "its own folder."
        )
    for ending in endings:
        check_choice("format", ending[1:], [each[1:] for each in DATA_ENDINGS])
    if workers is not None:
        as_count(workers, "number of workers", 1, 1024)
        if scheduler is not None:
            raise ContourError(
                "--workers sets local processes, and a scheduler has its own. Give one of them."
            )


def _receipt(folder: Path, site: Site) -> Path:
    return folder / _RECEIPTS / f"{site.name}.receipt"


def _finished_row(folder: Path, site: Site, endings: list[str]) -> JsonObject | None:
    """Return a site's row if its input and options are unchanged and its files are intact."""
    try:
        receipt = json.loads(_receipt(folder, site).read_bytes())
        intact = all(_digest_of(folder / f"{site.name}{e}") == receipt["files"][e] for e in endings)
        return receipt["row"] if intact and receipt["key"] == site.key else None
    except (OSError, ValueError, LookupError, TypeError):
        return None


def _write_site(folder: Path, site: Site, result: Result) -> None:
    receipt = _receipt(folder, site)
    # A contour from an earlier run must not pass for this one's, so it is set aside.
    for ending, digest in _stale_files(receipt, site, result).items():
        if digest and _digest_of(stale := folder / f"{site.name}{ending}") == digest:
            _set_aside(stale)
    if result.files:
        digests = {end: hashlib.sha256(data).hexdigest() for end, data in result.files.items()}
        files = {folder / f"{site.name}{ending}": data for ending, data in result.files.items()}
        text = json.dumps({"key": site.key, "row": result.row, "files": digests})
        write_files(files | {receipt: text.encode()})


def _stale_files(receipt: Path, site: Site, result: Result) -> dict[str, str]:
    try:
        earlier = json.loads(receipt.read_bytes())
        files = earlier["files"] if earlier["key"] != site.key else {}
        return {e: files[e] for e in DATA_ENDINGS if e in files and e not in result.files}
    except (OSError, ValueError, LookupError, TypeError):
        return {}


def _summary_csv(rows: list[JsonObject]) -> str:
    keys = [key for key in dict.fromkeys(key for row in rows for key in row) if key != "message"]
    keys.append("message")
    return csv_text(keys, [[row.get(key) for key in keys] for row in rows])


def _map_picture(rows: list[JsonObject], request: Request) -> bytes | None:
    located = [row for row in rows if "latitude" in row]
    first = next((row for row in located if row["status"] == "ok"), None)
    if first is None:
        return None
    names = [key.removesuffix("_max") for key in first if key.endswith("_max")]
    titles = {name: with_unit(f"Largest {name}", first[f"{name}_unit"]) for name in names}
    values = {titles[n]: [row.get(f"{n}_max", np.nan) for row in located] for n in names}
    level = describe_years(request.years[0]) if request.years else f"p = {request.probability[0]:g}"
    positions = [(row["latitude"], row["longitude"]) for row in located]
    from voronoicontour.view.figures.layout import map_bytes

    return map_bytes(positions, values, f"Return values, {level}; grey is land or a failed site")
