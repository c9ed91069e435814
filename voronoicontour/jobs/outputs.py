"""Running a job, and writing its data files, pictures and report."""

from collections.abc import Iterable
from pathlib import Path

from voronoicontour.checks.assessment import assess
from voronoicontour.contours.base import metadata
from voronoicontour.contours.confidence import Progress
from voronoicontour.design.subset_table import contours_of, subsets_table
from voronoicontour.errors import Caution, ContourError
from voronoicontour.io.result_tables import TABLE_ENDINGS, table_bytes
from voronoicontour.io.writing import write_files
from voronoicontour.jobs import save
from voronoicontour.jobs.build import build
from voronoicontour.jobs.reading import JobSource
from voronoicontour.jobs.request import Request
from voronoicontour.jobs.save import PICTURE_ENDINGS
from voronoicontour.jobs.source import Outcome
from voronoicontour.jobs.summaries.outcome import record_of
from voronoicontour.jobs.summaries.record import record_summary


def run(
    source: JobSource,
    request: Request,
    outputs: Iterable[object],
    warnings: list[Caution],
    *,
    construction: bool = False,
    command: str = "",
    progress: Progress | None = None,
) -> tuple[Outcome, list[Path]]:
    """Do a job and write its files, all or none; `warnings` is the list that collects its own."""
    endings = (*save.DATA_ENDINGS, *save.VIEW_ENDINGS, *[".xlsx"] * request.has("by"))
    paths = save.check_outputs(outputs, endings)
    if construction and not any(path.suffix.lower() in PICTURE_ENDINGS for path in paths):
        raise ContourError("--construction is drawn in a picture. Add --output contour.png.")
    outcome = build(source, request, progress)
    files = outcome_files(outcome, paths, construction, warnings, command)
    write_files(files)
    return outcome, list(files)


def outcome_files(
    outcome: Outcome, paths: list[Path], construction: bool, warnings: list[Caution], command: str
) -> dict[Path, bytes]:
    """Return the contents of every output, so that all can be written or none."""
    files: dict[Path, bytes] = {}
    for path in paths:
        ending = path.suffix.lower()
        if ending not in save.VIEW_ENDINGS:
            files |= _data_files(outcome, path)
            continue
        from voronoicontour.view.gathering import scene_of

        # States off the plane of a slice would seem to lie outside it.
        sliced = metadata(outcome.contours[0]).is_slice
        behind = None if sliced or construction else outcome.record or outcome.model
        scene = scene_of(outcome.contours, behind, construction=construction)
        scene.bands = outcome.bands
        scene.periods = [p for each in outcome.adjustments for p in (each.before, each.after)]
        if ending == ".html":
            if not sliced:
                records = {each: record_of(each, outcome) for each in outcome.contours}
                scene.assessments = [assess(c, outcome.model, data=r) for c, r in records.items()]
            if outcome.data is not None:
                scene.reading = record_summary(outcome.data.read, outcome.notes)
            scene.diagnostics = outcome.diagnostics
            scene.warnings, scene.command = warnings, command
        files[path] = save.view_bytes(scene, ending)
    return files


def _data_files(outcome: Outcome, path: Path) -> dict[Path, bytes]:
    """Return a file a contour. Of several subsets, the name that was given holds their table."""
    if len(outcome.subsets) < 2:
        return save.contour_files(outcome.contours, path, outcome.bands)
    files, ending = {}, path.suffix.lower()
    if ending in TABLE_ENDINGS:
        files[path] = table_bytes(subsets_table(outcome.contours), ending)
    for subset in outcome.subsets if ending in save.DATA_ENDINGS else []:
        own = contours_of(subset, outcome.contours)
        bands = [band for band in outcome.bands if band.contour in own]
        files |= save.contour_files(own, path.with_stem(f"{path.stem}_{subset.tag}"), bands)
    return files
