"""Everything that describes a contour job, and the checks that need no data."""

from dataclasses import dataclass

from voronoicontour.errors import ContourError, check_choice

METHODS = ("voronoi", "iform", "isorm", "direct-sampling", "highest-density", "isodensity")
# The methods that each option applies to; it is refused where none of them is asked for.
_APPLIES = {
    "directions": ("voronoi", "direct-sampling"),
    "estimator": ("voronoi", "direct-sampling"),
    "samples": ("voronoi", "direct-sampling"),
    "correction": ("voronoi",),
    "autocorrelation": ("voronoi",),
    "confidence": ("voronoi",),
    "points": ("iform", "isorm"),
    "order": ("iform", "isorm"),
    "raw": ("direct-sampling",),
    "calibrate": ("iform", "isodensity"),
}
_NEEDS = {"once": "autocorrelation", "step_hours": "autocorrelation", "replicates": "confidence"}


@dataclass(frozen=True)
class Request:
    """The options of `voronoicontour contour`, under the names of their flags."""

    years: tuple[float, ...] = ()
    probability: tuple[float, ...] = ()
    state_hours: float | None = None
    method: tuple[str, ...] = ("voronoi",)
    columns: str | None = None
    at: tuple[float, ...] | None = None
    tail: str | None = None
    structure: str | None = None
    fit: str | None = None
    storm_hours: float | None = None
    peak_fraction: float | None = None
    directions: int | None = None
    correction: str | None = None
    estimator: str | None = None
    samples: int | None = None
    seed: int = 0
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

    def __post_init__(self) -> None:
        if bool(self.years) == bool(self.probability):
            raise ContourError("Give either --years, as in --years 50, or --probability; not both.")
        for method in self.method:
            check_choice("method", method, METHODS)
        for option, methods in _APPLIES.items():
            if self.has(option) and set(methods).isdisjoint(self.method):
                raise ContourError(f"--{option} goes with --method {' or '.join(methods)}.")
        for option, other in _NEEDS.items():
            if self.has(option) and not self.has(other):
                raise ContourError(f"--{option.replace('_', '-')} goes with --{other}.")
        if self.has("autocorrelation") and len(self.method) > 1:
            raise ContourError(
                "--autocorrelation adjusts the Voronoi contour only. Run other methods on their "
                "own."
            )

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
