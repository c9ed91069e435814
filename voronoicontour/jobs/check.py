"""Checking a contour file against a model, data, or both."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from voronoicontour.arrays import as_positive
from voronoicontour.checks.assessment import Assessment, assess, state_hours_for
from voronoicontour.contours.base import metadata
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.selection import states_of_contour
from voronoicontour.contours.summary import calendar_hours
from voronoicontour.errors import Caution, ContourError, warn
from voronoicontour.io.model_files import load_model, model_text
from voronoicontour.jobs.own_data import read_for
from voronoicontour.jobs.save import contour_bytes, view_bytes
from voronoicontour.jobs.source import with_state_hours
from voronoicontour.jobs.summaries.record import record_summary
from voronoicontour.models.base import Model
from voronoicontour.models.model_table import model_from_table, model_to_table
from voronoicontour.models.probability import exceedance_probability
from voronoicontour.naming import default_names
from voronoicontour.records.hub_height import HUB, model_at_hub
from voronoicontour.records.options import SELECTION, Reading
from voronoicontour.records.record import Record


@dataclass(frozen=True)
class CheckResult:
    """An assessment, and what it was made against."""

    assessment: Assessment
    model: Model | None
    record: Record | None


def model_for(contour: Contour, name: str | None) -> Model | None:
    """Return the named model, or else the one that the contour's own file holds, or None."""
    known = metadata(contour)
    hub = known.model_at_hub
    if name is not None:
        model = load_model(name)
    elif not known.is_slice and (table := known.model or (hub and hub.model)):
        model = with_state_hours(model_from_table(table, known.source or ""), contour.state_hours)
    else:
        return None
    if hub and hub.hub_height and HUB not in model.names:
        model = model_at_hub(model, hub.hub_height, hub.wind_height, hub.shear)[0]
    if name and contour.names == default_names(len(contour.names)) != model.names:
        warn(
            "assumed",
            f"The contour file names no variables, so they are taken as {', '.join(model.names)}. "
            "Give --names if they are not.",
        )
    return model


def data_for(
    contour: Contour, files: Sequence[str], given: Reading, model: Model | None = None
) -> Record | None:
    """Read the states to which the contour's probability refers, as its own record was read."""
    record = read_given(contour, files, given, model)
    return record and states_of_contour(contour, record)


def read_given(
    contour: Contour, files: Sequence[str], given: Reading, model: Model | None = None
) -> Record | None:
    """Read a command's --data; with none, refuse the options that choose from them."""
    if files:
        return read_for(contour, list(files), given, model)
    given.refuse(("columns",), "chooses from a --data file; --names names a contour's coordinates")
    given.refuse(SELECTION, "chooses from a --data file, and there is none")
    return None


def check_contour_file(
    contour: Contour,
    model_name: str | None,
    data: Sequence[str],
    given: Reading,
    years: float | None,
    probability: float | None,
    state_hours: float | None,
    *,
    severe: bool = False,
) -> CheckResult:
    """Assess a contour against the target that the options give, or its own."""
    if years is not None and probability is not None:
        raise ContourError("Give either --years or --probability, not both.")
    model = model_for(contour, model_name)
    record = data_for(contour, data, given, model)
    if state_hours is not None:
        as_positive(state_hours, "state duration in hours")
        contour = replace(contour, state_hours=state_hours)
        model = model and with_state_hours(model, state_hours)
    hours = state_hours_for(contour, model) or getattr(record, "state_hours", None)
    tail = metadata(contour).tail
    if model is None and record is None and not tail and (years, probability) != (None, None):
        raise ContourError(
            "A target can only be checked against a model or a record. Add --model or --data."
        )
    if years is not None:
        if hours is None:
            raise ContourError("--years needs the duration of a sea state. Add --state-hours.")
        probability = exceedance_probability(years, calendar_hours(contour, hours) or hours)
    contour = replace(contour, state_hours=hours)
    assessment = assess(contour, model, data=record, probability=probability, severe=severe)
    return CheckResult(assessment, model, record)


def repaired_files(checked: CheckResult, paths: list[Path]) -> dict[Path, bytes]:
    """Return the contour as it was measured, for each path."""
    found = checked.assessment
    if paths and found.repair is None:
        if found.geometry is not None and not found.geometry.ok:
            raise ContourError(
                f"This contour cannot be repaired: {found.geometry.problems[0]}. Check the file, "
                "or leave out --repaired."
            )
        warn("output", "The contour needed no repair, and is saved as it is.")
    return {path: contour_bytes(found.measured, path.suffix.lower()) for path in paths}


def check_files(
    checked: CheckResult, paths: list[Path], warnings: list[Caution], command: str
) -> dict[Path, bytes]:
    """Return the pictures and reports of a check."""
    if not paths:
        return {}
    from voronoicontour.view.gathering import scene_of

    scene = scene_of(checked.assessment)
    scene.warnings, scene.command = warnings, command
    model = checked.model
    scene.model_text = model_text(model) if model and model_to_table(model) else ""
    scene.reading = None if checked.record is None else record_summary(checked.record)
    return {path: view_bytes(scene, path.suffix.lower()) for path in paths}
