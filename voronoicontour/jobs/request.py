"""The table of contour methods, the options of a job, and the checks that need no data."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import get_args

from voronoicontour.arrays import as_count, as_positive, random_generator
from voronoicontour.checks.calibration import CALIBRATED
from voronoicontour.choices import Correction, Events, Tail
from voronoicontour.climate.resampling import check_level
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.log_space import SPACES
from voronoicontour.contours.methods.density import highest_density_contour, isodensity_contour
from voronoicontour.contours.methods.direct_sampling import direct_sampling_contour
from voronoicontour.contours.methods.iform import iform_contour, isorm_contour
from voronoicontour.contours.methods.voronoi import voronoi_contour
from voronoicontour.errors import ContourError, check_choice
from voronoicontour.estimators.sources import FOR_SAMPLES
from voronoicontour.fitting.objectives import METHODS as FIT_METHODS
from voronoicontour.fitting.structures import STRUCTURES
from voronoicontour.geometry.directions import MAX_DIRECTIONS
from voronoicontour.io.files import as_path
from voronoicontour.jobs.fit import Structure, StructureFile
from voronoicontour.models.probability import check_probability
from voronoicontour.records.options import Reading, flag_of
from voronoicontour.records.subsets import KINDS


@dataclass(frozen=True)
class Method:
    """A contour method: `builder(source, probability, ...)`, and the options that it accepts."""

    builder: Callable[..., Contour]
    options: tuple[str, ...] = ()
    needs_model: bool = True


_SAMPLING = ("directions", "estimator", "samples")
_VORONOI = (*_SAMPLING, "correction", "autocorrelation", "confidence", "space")
# To add a method, write its module in contours/methods/ and list it here.
METHODS = {
    "voronoi": Method(voronoi_contour, _VORONOI, needs_model=False),
    "iform": Method(iform_contour, ("points", "order")),
    "isorm": Method(isorm_contour, ("points", "order")),
    "direct-sampling": Method(direct_sampling_contour, (*_SAMPLING, "raw"), needs_model=False),
    "highest-density": Method(highest_density_contour),
    "isodensity": Method(isodensity_contour),
}
# The methods that each option applies to; it is refused where none of them is asked for.
_APPLIES = {
    option: [name for name, other in METHODS.items() if option in other.options]
    for method in METHODS.values()
    for option in method.options
} | {"calibrate": list(CALIBRATED)}
_POSITIVE = ("state_hours", "storm_hours", "peak_fraction", "step_hours")
_CHOICES = {
    "tail": get_args(Tail),
    "correction": get_args(Correction),
    "fit": FIT_METHODS,
    "space": SPACES,
    "events": get_args(Events),
}
_NEEDS = {
    "once": "autocorrelation",
    "step_hours": "autocorrelation",
    "replicates": "confidence",
    "combined": "by",
}
# With --as-basis, these are the basis's to choose.
_NOT_AS_BASIS = (
    *("state_hours", "structure", "fit", "storm_hours", "peak_fraction", "directions"),
    *("correction", "estimator", "samples", "autocorrelation", "confidence", "space"),
    *("steepness_cut", "months", "by"),
)


@dataclass(frozen=True)
class Request(Reading):
    """The options of `voronoicontour contour`, under the names of their flags."""

    years: tuple[float, ...] = ()
    probability: tuple[float, ...] = ()
    state_hours: float | None = None
    method: tuple[str, ...] = ("voronoi",)
    tail: str | None = None
    structure: Structure | None = None
    fit: str | None = None
    events: str | None = None
    storm_hours: float | None = None
    peak_fraction: float | None = None
    directions: int | None = None
    correction: str | None = None
    estimator: str | None = None
    samples: int | None = None
    seed: int | None = 0
    points: int | None = None
    order: str | None = None
    raw: bool = False
    convex: bool = False
    calibrate: bool = False
    autocorrelation: tuple[float, ...] | str | None = None
    step_hours: float | None = None
    once: bool = False
    confidence: float | None = None
    replicates: int | None = None
    space: str | None = None
    steepness_cut: bool = False
    slice: tuple[tuple[str, float], ...] | None = None
    project: tuple[str, ...] | None = None
    months: tuple[int, ...] | None = None
    by: str | None = None
    sectors: int | None = None
    combined: bool = False
    as_basis: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not (self.years or self.probability):
            raise ContourError("Give either --years, as in --years 50, or --probability.")
        if self.estimator in FOR_SAMPLES and self.tail in (None, self.estimator):
            object.__setattr__(self, "tail", self.estimator)
            object.__setattr__(self, "estimator", None)
        if self.as_basis:
            self._check_as_basis()
        if self.space == "linear":
            object.__setattr__(self, "space", None)
        if self.years and self.probability:
            raise ContourError("Give either --years, as in --years 50, or --probability; not both.")
        for method in self.method or [None]:
            check_choice("method", method, METHODS)
        self._check_values()
        self._check_subsets()
        for option, methods in _APPLIES.items():
            if self.has(option) and set(methods).isdisjoint(self.method):
                raise ContourError(f"--{option} goes with --method {' or '.join(methods)}.")
        for option, other in _NEEDS.items():
            if not self.has(other) and self.has(option):
                raise ContourError(f"{flag_of(option)} goes with {flag_of(other)}.")
        if self.space is not None and len(set(self.method)) > 1:
            raise ContourError(
                "--space log builds the Voronoi contour only. Run others on their own."
            )
        if self.space is not None:
            self.refuse(("autocorrelation",), "does not go with --space log")
        if self.has("autocorrelation") and len(self.method) > 1:
            raise ContourError(
                "--autocorrelation adjusts the Voronoi contour only. Run other methods on their "
                "own."
            )

    def _check_as_basis(self) -> None:
        """Refuse what would make another contour than the basis's, and count storms as it does."""
        usual = {"method": ("voronoi",), "tail": "states", "events": "storms"}
        others = [key for key, value in usual.items() if getattr(self, key) not in (None, value)]
        self.refuse((*others, *_NOT_AS_BASIS), "does not go with --as-basis")
        vars(self).update(usual)

    def _check_values(self) -> None:
        """Refuse at once what would fail later, or at every site of a batch."""
        for probability in self.probability:
            check_probability(probability)
        for years in self.years:
            as_positive(years, "return period in years")
        for option in filter(self.has, _POSITIVE):
            as_positive(getattr(self, option), f"value of {flag_of(option)}")
        for option in filter(self.has, _CHOICES):
            check_choice(option, getattr(self, option), _CHOICES[option])
        if isinstance(self.structure, str | os.PathLike) and self.structure not in STRUCTURES:
            if not os.path.isfile(as_path(self.structure)):
                check_choice("structure or file", os.fspath(self.structure), STRUCTURES)
            if not isinstance(self.structure, StructureFile):
                object.__setattr__(self, "structure", StructureFile.read(self.structure))
        if self.directions is not None:
            as_count(self.directions, "number of directions", 4, MAX_DIRECTIONS)
        if self.confidence is not None:
            check_level(self.confidence)
        random_generator(self.seed)

    def _check_subsets(self) -> None:
        if self.months is not None:
            months = tuple(as_count(month, "month", 1, 12) for month in self.months or [None])
            object.__setattr__(self, "months", months)
        if self.by is not None:
            check_choice("--by", self.by, KINDS)
        if self.by in ("season", "sector"):
            self.refuse(("months",), f"does not go with --by {self.by}")
        if self.by != "sector":
            self.refuse(("sectors",), "goes with --by sector")
        elif self.sectors is not None:
            as_count(self.sectors, "number of sectors", 2, 72)
        if self.has("by") or self.has("months"):
            self.refuse(
                ("autocorrelation",),
                "needs an unbroken time series, which a month or sector is not",
            )
