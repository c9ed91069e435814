"""`assert_valid`: an assessment as one assertion, for a test suite."""

from __future__ import annotations

from typing import TYPE_CHECKING

from voronoicontour.checks import assessment
from voronoicontour.checks.assessment import Assessment
from voronoicontour.checks.summary import assessment_summary
from voronoicontour.checks.verdict import judge
from voronoicontour.climate.climate import Climate
from voronoicontour.contours.contour import Contour, as_contour
from voronoicontour.contours.summary import target_probability
from voronoicontour.errors import ContourError
from voronoicontour.geometry.shapes import Shape
from voronoicontour.jobs.own_data import read_table_for
from voronoicontour.keywords import for_reader
from voronoicontour.models.sources import Distribution, as_distribution, is_distribution
from voronoicontour.records.record import Record

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import ArrayLike


def assess(
    contour: Contour | Shape,
    model: Distribution | None = None,
    *,
    data: Record | Climate | pd.DataFrame | ArrayLike | None = None,
    probability: float | None = None,
    severe: bool = False,
    samples: int | None = None,
    seed: int | None = None,
) -> Assessment:
    """Measure how much probability a contour really leaves outside, and judge it.

    Parameters
    ----------
    contour : Contour or shape
        Built here, anyone's from `load_contour`, or a shape that `Contour.from_shape` takes.
        Variables are matched by name; a bare shape's are the model's or the data's, in order.
    model : distribution, optional
        Any that `contour` takes; it may have more variables than the contour. Without one, a
        contour from the tail of a record is measured against that tail, and any other by its
        geometry and the data alone.
    data : Record, Climate, DataFrame or array, optional
        Each side is compared with the record's own return value, and its storms are counted.
        The record can fail a contour, whatever the model says. Rows with no times are taken in
        order, so do not shuffle them. A `Record` with weights has no storms: an importance sample
        is measured as a sampler's rows are, and a scatter table can only prevent a pass.
    probability : float, optional
        The target; by default the contour's own.
    severe : bool
        Judge the severe side alone, so that calm states cannot fail the contour under a model.
    samples, seed : int, optional
        For a distribution that can only be drawn from: the number of rows, by default enough for
        10,000 beyond each tangent, and their seed.

    Returns
    -------
    Assessment
        The outcome, the verdict in words, and the probabilities.
    """
    contour = as_contour(contour, "An assessment")
    data = read_table_for(contour, data, as_distribution(model) if is_distribution(model) else None)
    return assessment.assess(
        contour,
        model,
        data=data,
        probability=probability,
        severe=severe,
        samples=samples,
        seed=seed,
    )


def assert_valid(
    contour: Contour | Shape,
    model: Distribution | None = None,
    *,
    data: Record | Climate | pd.DataFrame | ArrayLike | None = None,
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
