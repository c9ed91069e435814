"""The options of a design basis, their checks, and the command that repeats them."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields

from voronoicontour.arrays import as_count, as_floats
from voronoicontour.climate.climate import check_years
from voronoicontour.design.query import MISALIGNMENT
from voronoicontour.errors import ContourError
from voronoicontour.jobs.subsets import SECTORS
from voronoicontour.naming import is_wind, standard_name
from voronoicontour.records.options import Reading, flag_of

YEARS = (1.0, 10.0, 50.0, 500.0)
# More would not fit across a printed table.
_MOST_PERIODS, _MOST_GIVEN = 6, 100
_FACTORS = ("factor_10min", "factor_1h", "factor_3h")


@dataclass(frozen=True, kw_only=True)
class BasisRequest(Reading):
    """The options of `voronoicontour basis`, under the names of their flags."""

    title: str | None = None
    years: tuple[float, ...] = YEARS
    sectors: int = SECTORS
    extreme_shear: float | None = None
    factor_10min: float | None = None
    factor_1h: float | None = None
    factor_3h: float | None = None
    values: Mapping[str, Sequence[float]] = field(default_factory=dict)  # those of --given

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(title=None if self.title is None else str(self.title))
        years = sorted(set(as_floats(self.years, "return periods").ravel().tolist()))
        if not 1 <= len(years) <= _MOST_PERIODS:
            raise ContourError(
                f"A design basis has 1 to {_MOST_PERIODS} return periods, as in --years 1,10,50; "
                f"got {len(years)}."
            )
        check_years(years)
        object.__setattr__(self, "years", tuple(years))
        object.__setattr__(self, "sectors", as_count(self.sectors, "number of sectors", 2, 72))
        if self.has("extreme_shear") and not self.has("hub_height"):
            raise ContourError("--extreme-shear goes with --hub-height.")
        self.check_range(("extreme_shear",), 0, 1, "an exponent", "0.14")
        self.check_range(_FACTORS, 0.5, 2, "a factor", "1.05")
        object.__setattr__(self, "values", self._checked_values())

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
