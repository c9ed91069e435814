"""Everything that describes a contour job, and the checks that need no data."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from voronoicontour.arrays import as_count, as_positive, random_generator
from voronoicontour.contours.confidence import check_level
from voronoicontour.contours.log_space import SPACES
from voronoicontour.contours.methods.voronoi import CORRECTIONS
from voronoicontour.errors import ContourError, check_choice
from voronoicontour.fitting.objectives import METHODS as FIT_METHODS
from voronoicontour.fitting.structures import STRUCTURES
from voronoicontour.geometry.directions import MAX_DIRECTIONS
from voronoicontour.io.files import as_path
from voronoicontour.jobs.fit import StructureFile
from voronoicontour.models.probability import check_probability
from voronoicontour.records.hub_height import HubHeight
from voronoicontour.records.subsets import KINDS

TAILS = ("states", "model", "peaks", "empirical")
METHODS = ("voronoi", "iform", "isorm", "direct-sampling", "highest-density", "isodensity")
# The methods that each option applies to; it is refused where none of them is asked for.
_APPLIES = {
    "directions": ("voronoi", "direct-sampling"),
    "estimator": ("voronoi", "direct-sampling"),
    "samples": ("voronoi", "direct-sampling"),
    "correction": ("voronoi",),
    "autocorrelation": ("voronoi",),
    "confidence": ("voronoi",),
    "space": ("voronoi",),
    "points": ("iform", "isorm"),
    "order": ("iform", "isorm"),
    "raw": ("direct-sampling",),
    "calibrate": ("iform", "isodensity"),
}
_NEEDS = {
    "once": "autocorrelation",
    "step_hours": "autocorrelation",
    "replicates": "confidence",
    "combined": "by",
    "wind_height": "hub_height",
    "shear": "hub_height",
}


@dataclass(frozen=True, kw_only=True)
class Reading(HubHeight):
    """The options that say how a record is read."""

    at: tuple[float, ...] | None = None
    station: str | None = None
    keep_suspect: bool = False

    def has(self, option: str) -> bool:
        value = getattr(self, option)
        return value is not None and value is not False

    def refuse(self, options: tuple[str, ...], reason: str) -> None:
        """Refuse any of these options, which would otherwise be silently ignored."""
        for option in filter(self.has, options):
            raise ContourError(f"--{option.replace('_', '-')} {reason}. Leave it out.")

    def given(self, *options: str) -> dict[str, object]:
        """Return those of the options that were given."""
        return {option: getattr(self, option) for option in options if self.has(option)}


@dataclass(frozen=True)
class Request(Reading):
    """The options of `voronoicontour contour`, under the names of their flags."""

    years: tuple[float, ...] = ()
    probability: tuple[float, ...] = ()
    state_hours: float | None = None
    method: tuple[str, ...] = ("voronoi",)
    columns: str | None = None
    tail: str | None = None
    structure: Any = None
    fit: str | None = None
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

    def __post_init__(self) -> None:
        if not (self.years or self.probability):
            raise ContourError("Give either --years, as in --years 50, or --probability.")
        if self.estimator in ("states", "peaks", "empirical") and self.tail in (
            None,
            self.estimator,
        ):
            object.__setattr__(self, "tail", self.estimator)
            object.__setattr__(self, "estimator", None)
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
            if self.has(option) and not self.has(other):
                raise ContourError(
                    f"--{option.replace('_', '-')} goes with --{other.replace('_', '-')}."
                )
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

    def _check_values(self) -> None:
        """Refuse at once what would fail later, or at every site of a batch."""
        for probability in self.probability:
            check_probability(probability)
        for years in self.years:
            as_positive(years, "return period in years")
        for option in filter(
            self.has,
            (
                "state_hours",
                "storm_hours",
                "peak_fraction",
                "step_hours",
                "hub_height",
                "wind_height",
            ),
        ):
            as_positive(getattr(self, option), f"value of --{option.replace('_', '-')}")
        for option, choices in (
            ("tail", TAILS),
            ("correction", CORRECTIONS),
            ("fit", FIT_METHODS),
            ("space", SPACES),
        ):
            if self.has(option):
                check_choice(option, getattr(self, option), choices)
        if isinstance(self.structure, str | os.PathLike) and self.structure not in STRUCTURES:
            if not os.path.isfile(as_path(self.structure)):
                check_choice("structure or file", os.fspath(self.structure), STRUCTURES)
            if not isinstance(self.structure, StructureFile):
                object.__setattr__(self, "structure", StructureFile.read(self.structure))
        if self.directions is not None:
            as_count(self.directions, "number of directions", 4, MAX_DIRECTIONS)
        if self.confidence is not None:
            check_level(self.confidence)
        if self.shear is not None and not (
            isinstance(self.shear, Real) and 0 <= float(self.shear) <= 1
        ):
            raise ContourError(
                f"--shear is an exponent from 0 to 1, such as 0.14; got {self.shear!r}."
            )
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
            self.refuse(("autocorrelation",), "needs an unbroken series, which a subset is not")

    @classmethod
    def of(cls, options: Mapping[str, Any]) -> "Request":
        """Return the request that is among a command's options."""
        return cls(**{key: options[key] for key in options.keys() & cls.__dataclass_fields__})
