"""`assert_valid`: an assessment as one assertion, for a test suite."""

from __future__ import annotations

from typing import TYPE_CHECKING

from voronoicontour.checks.assessment import Assessment
from voronoicontour.checks.summary import assessment_summary
from voronoicontour.checks.verdict import judge
from voronoicontour.contours.contour import Contour, as_contour
from voronoicontour.contours.summary import target_probability
from voronoicontour.errors import ContourError
from voronoicontour.geometry.shapes import Shape
from voronoicontour.jobs.builders import assess
from voronoicontour.keywords import for_reader
from voronoicontour.models.sources import Distribution
from voronoicontour.records.record import Record

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike


def assert_valid(
    contour: Contour | Shape,
    model: Distribution | None = None,
    *,
    data: Record | pd.DataFrame | ArrayLike | None = None,
    probability: float | None = None,
    severe: bool = False,
    samples: int | None = None,
    seed: int | None = None,
    allow_inconclusive: bool = False,
) -> Assessment:
    """Assert that a contour bounds a region, and is exceeded no more often than its target.

    Parameters
    ----------
    contour, model, data, probability, severe, samples, seed
        As in `assess`. It needs a model or data, and a target: `probability` or the contour's own.
    allow_inconclusive : bool
        Raise only if the contour is shown to fail. By default it must be shown to meet its target,
        which a record alone seldom can for a long return period.

    Returns
    -------
    Assessment
        Of a contour that is valid.

    Raises
    ------
    AssertionError
        If it is not. The message says where it fails, and by how many times the target.

    Examples
    --------
    >>> import voronoicontour as vc
    >>> model = vc.load_model("west-shetland-total")
    >>> vc.assert_valid(vc.contour(model, years=25), model).outcome
    'pass'
    """
    # pytest then shows the caller's line, and not this function.
    __tracebackhide__ = True
    contour = as_contour(contour, "An assertion")
    if probability is None and target_probability(contour) is None:
        raise ContourError(
            "This contour has no target probability, so there is nothing to assert. Give "
            "`probability`; validate() checks the geometry alone."
        )
    if model is None and data is None:
        raise ContourError("There is nothing to test the contour against. Give `model` or `data`.")
    options = {"data": data, "probability": probability, "severe": severe}
    found = assess(contour, model, samples=samples, seed=seed, **options)  # type: ignore[arg-type]
    verdict = judge(found)
    # A model that the caller names is the truth for this test, even if the contour came from it.
    shown = verdict.outcome == "pass" or (verdict.own_fit and model is not None)
    if shown or (allow_inconclusive and verdict.passed):
        return found
    raise AssertionError(for_reader(assessment_summary(found).text()))
