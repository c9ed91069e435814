"""The offshore wind load cases of a design basis, for all misalignments and for given ones."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.climate.joint import LEAST_DAYS, FittedRecord
from voronoicontour.climate.subsets import split_by
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.intersection import intersect_contours
from voronoicontour.design.basis.averaging import Factor
from voronoicontour.design.basis.contours import in_wave_logarithms
from voronoicontour.design.basis.site import ROUNDING, Site, probabilities_of
from voronoicontour.design.basis.subsets import FEWEST_DAYS
from voronoicontour.design.load_cases import (
    CASE_YEARS,
    SEVERE,
    return_value_states,
    severe_sea_rows,
    usual_periods,
)
from voronoicontour.design.query import ContourQuery
from voronoicontour.design.wave_periods import CONVERTIBLE, plan_conversion
from voronoicontour.errors import collect_warnings, join_words, warn, warn_of
from voronoicontour.naming import METRES

# A given misalignment stands for the states in one of this many sectors, centred on it.
MISALIGNMENT_SECTORS = 12
# A sea that is lower by less than this is the same for a design.
_LOWER = 0.98


@dataclass(frozen=True, eq=False)
class CaseState:
    """One row of a load case. `periods` has by name the least, central and largest period.

    `misalignment` is None for all of them, and `lengthened` says which of the record's own three
    periods were raised to the limit of steepness.
    """

    case: str
    condition: str
    misalignment: float | None
    height: float
    wind: float
    periods: dict[str, Floats]
    lengthened: Bools


@dataclass(frozen=True)
class Misaligned:
    """The record's own data at a misalignment: how many days, and their largest Hs."""

    days: float
    largest: float


@dataclass(frozen=True, eq=False)
class LoadCases:
    """The rows, the three averaging factors, and the wind speeds that case 1.6 was asked for.

    `misaligned` lacks a given misalignment whose rows only repeat those for all of them.
    """

    states: list[CaseState]
    ten_minutes: Factor
    one_hour: Factor
    three_hours: Factor
    winds: list[float]
    misaligned: dict[float, Misaligned]

    def ten_minute_wind(self, state: CaseState) -> float:
        """An operating wind is no storm's peak, so it is the same over any averaging time."""
        return state.wind * (1 if state.case == SEVERE else self.ten_minutes.value)


@dataclass(frozen=True, eq=False)
class CaseBuilder:
    """Finds the rows. No period is too short for Hs times `highest_factor`."""

    site: Site
    contour: Contour
    winds: Floats
    highest_factor: float

    def all_misalignments(self) -> list[CaseState]:
        return list(self._states(None, self.contour, None))

    def at_misalignment(self, degrees: float) -> tuple[list[CaseState], Misaligned | None]:
        """Return the rows of the states whose wind is turned about so far from the waves."""
        turns, whole = self.site.misalignment, self.site.joint_with(*self.contour.names)
        if turns is None or whole is None:
            return list(self._states(None, self.contour, degrees)), None
        split = split_by(whole, replace(turns, values=turns.values - degrees), MISALIGNMENT_SECTORS)
        if split.rows.days[0] < FEWEST_DAYS:
            warn(
                "short",
                f"The record has under {FEWEST_DAYS} days at a misalignment of {degrees:g}°, so "
                "its rows repeat those for all misalignments, which is conservative.",
            )
            return list(self._states(None, self.contour, degrees)), None
        part, own = split.fit(split.sectors()[0], whole), split.own(0)
        probabilities = probabilities_of(part, [CASE_YEARS[SEVERE]], part.share)
        with collect_warnings() as cautions:
            contour = intersect_contours(in_wave_logarithms(part, probabilities)[0], self.contour)
        warn_of(
            each.about(f"Misalignment {degrees:g}°") for each in cautions if each.kind != "noise"
        )
        data = Misaligned(float(split.rows.days[0]), float(own.values[own.groups == 0].max()))
        return list(self._states(part, contour, degrees)), data

    def _states(
        self, part: FittedRecord | None, contour: Contour, angle: float | None
    ) -> Iterator[CaseState]:
        site, wind = self.site, self.site.wind
        assert wind is not None
        period = site.period if site.period in contour.names else None
        severe = severe_sea_rows(ContourQuery(contour, False, None, None), wind, self.winds)
        for row, state in enumerate(severe.states):
            if not np.isnan(state[0]):
                ends = [severe.extra[f"{period or 'Tp'}_{end}"][row] for end in ("min", "max")]
                periods = np.array([ends[0], state[1], ends[1]]) if period else None
                yield self._state(SEVERE, "severe sea state", angle, state[0], state[-1], periods)
        for case in [each for each in CASE_YEARS if each != SEVERE]:
            years, shear = np.array(CASE_YEARS[case]), 1.0
            if site.extreme_wind is not None:
                usual = site.alone[wind].marginal.levels(years)
                shear = float(site.extreme_wind.marginal.levels(years) / usual)
            for condition, found in return_value_states(site.at_return_values(float(years), part)):
                yield self._state(
                    case,
                    condition,
                    angle,
                    found["Hs"][1],
                    found[wind][1] * shear,
                    found.get(period or ""),
                )

    def _state(
        self,
        case: str,
        condition: str,
        angle: float | None,
        height: float,
        wind: float,
        periods: Floats | None,
    ) -> CaseState:
        """Return a row with Tp, and with no period too short for the highest of its three Hs."""
        name, unit = self.site.period, self.site.unit("Hs")
        if periods is None or name is None:
            low, high = usual_periods(np.array([height * METRES.get(unit, np.nan)]))[:, 0]
            name, periods = "Tp", np.array([low, (low + high) / 2, high])
        shortest = partial(self.site.shortest_period, height=height, factor=self.highest_factor)
        found = {name: np.maximum(periods, shortest(name))}
        if name in CONVERTIBLE and (
            to_tp := plan_conversion(["Hs", name], [unit, "s"], "Tp", None)
        ):
            converted = to_tp.periods(np.column_stack([np.full(3, height), found[name]]))
            found["Tp"] = np.maximum(converted, shortest("Tp"))
        lengthened = found[name] > periods + ROUNDING
        return CaseState(case, condition, angle, float(height), float(wind), found, lengthened)


def misalignment_warnings(cases: LoadCases, unit: str) -> Iterator[str]:
    """Warn where the given misalignments miss the worst sea, have few data, or are too low."""
    seas = {s.misalignment: s.height for s in reversed(cases.states) if s.case == "6.1"}
    highest = seas.pop(None)
    if seas and max(seas.values()) < _LOWER * highest:
        yield (
            f"Hs in load case 6.1 is at most {max(seas.values()):.3g} {unit} at the given "
            f"misalignments, but {highest:.3g} {unit} over all of them. So their rows do not "
            "replace those for any misalignment, which must be met too."
        )
    if thin := [f"{at:g}°" for at, own in cases.misaligned.items() if own.days < LEAST_DAYS]:
        yield (
            f"The record has under {LEAST_DAYS} days at a misalignment of {join_words(thin)}, so "
            "those load cases are estimated partly from the neighbouring misalignments."
        )
    if low := [f"{at:g}°" for at, own in cases.misaligned.items() if own.largest > seas[at]]:
        yield (
            f"At a misalignment of {join_words(low)}, a recorded Hs is above that of load case "
            "6.1. The note under its table gives that Hs; consider designing to it."
        )
