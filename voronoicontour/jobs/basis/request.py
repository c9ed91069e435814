"""The options of a design basis, their checks, and the command that repeats them."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from numbers import Real

from voronoicontour.arrays import as_count, as_floats, as_positive
from voronoicontour.design.basis.return_values import LEAST_YEARS
from voronoicontour.design.query import MISALIGNMENT
from voronoicontour.errors import ContourError
from voronoicontour.jobs.request import Reading, flag_of
from voronoicontour.jobs.subsets import SECTORS
from voronoicontour.naming import is_wind, standard_name

YEARS = (1.0, 10.0, 50.0, 500.0)
# More would not fit across a printed table.
_MOST_PERIODS, _MOST_GIVEN = 6, 100
_LONGEST_YEARS = 1e6
_FACTORS = ("factor_10min", "factor_1h", "factor_3h")


@dataclass(frozen=True, kw_only=True)
class BasisRequest(Reading):
    """The options of `voronoicontour basis`, under the names of their flags."""

    title: str | None = None
    years: tuple[float, ...] = YEARS
    columns: str | None = None
    sectors: int = SECTORS
    extreme_shear: float | None = None
    factor_10min: float | None = None
    factor_1h: float | None = None
    factor_3h: float | None = None
    values: Mapping[str, Sequence[float]] = field(default_factory=dict)  # those of --given

    def __post_init__(self) -> None:
        super().__post_init__()
        years = sorted({as_positive(each, "return period in years") for each in self.years})
        if not 1 <= len(years) <= _MOST_PERIODS:
            raise ContourError(
                f"A design basis has 1 to {_MOST_PERIODS} return periods, as in --years 1,10,50; "
                f"got {len(years)}."
            )
        for each in (years[0], years[-1]):
            if not LEAST_YEARS <= each <= _LONGEST_YEARS:
                raise ContourError(
                    f"A design basis counts storms, for return periods from {LEAST_YEARS:g} to "
                    f"{_LONGEST_YEARS:,.0f} years; got {each:g}. Change --years."
                )
        object.__setattr__(self, "years", tuple(years))
        object.__setattr__(self, "sectors", as_count(self.sectors, "number of sectors", 2, 72))
        if not self.has("hub_height"):
            self.refuse(("wind_height", "shear", "extreme_shear"), "goes with --hub-height")
        for option in filter(self.has, ("hub_height", "wind_height")):
            as_positive(getattr(self, option), f"value of {flag_of(option)}")
        self._check_range(("shear", "extreme_shear"), 0, 1, "an exponent", "0.14")
        self._check_range(_FACTORS, 0.5, 2, "a factor", "1.05")
        object.__setattr__(self, "values", self._checked_values())

    def _check_range(
        self, options: tuple[str, ...], low: float, high: float, what: str, example: str
    ) -> None:
        for option in filter(self.has, options):
            value = getattr(self, option)
            if not (isinstance(value, Real) and low <= float(value) <= high):
                raise ContourError(
                    f"{flag_of(option)} is {what} from {low:g} to {high:g}, such as {example}; got "
                    f"{value!r}."
                )

    def _checked_values(self) -> dict[str, list[float]]:
        if not isinstance(self.values, Mapping):
            raise ContourError('Give the values by name, as in given={"Misalignment": [0, 30]}.')
        checked = {}
        for name, given in self.values.items():
            text = str(name).lower()
            key = {"misalignment": MISALIGNMENT, "uhub": "Uhub"}.get(text, standard_name(str(name)))
            numbers = list(dict.fromkeys(as_floats(given, f"values of {name}").ravel().tolist()))
            if key != MISALIGNMENT and not is_wind(key):
                raise ContourError(
                    f"--given takes Misalignment, or the wind speeds of load case 1.6, as in "
                    f"Misalignment=0,30,90 or Uhub=4:26:2; got {name!r}."
                )
            as_count(len(numbers), f"number of values of {name}", 1, _MOST_GIVEN)
            if key == MISALIGNMENT and (most := max(numbers, key=abs)) and abs(most) > 360:
                raise ContourError(f"A misalignment is from -180 to 180 degrees; got {most:g}.")
            if key != MISALIGNMENT and min(numbers) < 0:
                raise ContourError(f"{name} is a speed, and cannot be {min(numbers):g}.")
            checked[key] = numbers
        return checked

    def command(self, files: Sequence[str]) -> str:
        """Return the command that makes the same basis from these files."""

        def text(value: object) -> str:
            if isinstance(value, list | tuple):
                return ",".join(map(text, value))
            return f"{value:.12g}" if isinstance(value, float) else str(value)

        words = ["voronoicontour", "basis", *files]
        for option in (each.name for each in fields(self) if each.name != "values"):
            if (value := getattr(self, option)) is True:
                words.append(flag_of(option))
            elif self.has(option):
                words += [flag_of(option), text(value)]
        for name, values in self.values.items():
            words += ["--given", f"{name}={text(values)}"]
        return shlex.join([*words, "-o", "basis.html", "-o", "basis.xlsx"])
