"""The offshore wind load cases of a design basis, for all misalignments and for given ones."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from voronoicontour.arrays import Bools, Floats
from voronoicontour.climate.return_values import with_own_margins
from voronoicontour.climate.subsets import Groups
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.intersection import intersect_contours
from voronoicontour.design.basis.averaging import Factor
from voronoicontour.design.basis.climate import ROUNDING, Climate
from voronoicontour.design.basis.contours import build_contours
from voronoicontour.design.basis.site import Site
from voronoicontour.design.basis.subsets import FEWEST_DAYS, days_in, subset_climate
from voronoicontour.design.load_cases import LOAD_CASES, severe_sea_rows, usual_periods
from voronoicontour.design.query import ContourQuery
from voronoicontour.design.wave_periods import CONVERTIBLE, plan_conversion
from voronoicontour.errors import warn
from voronoicontour.naming import METRES
from voronoicontour.records.directions import bearings_of, sense_of
from voronoicontour.records.record import row_weights, select_columns
from voronoicontour.records.subsets import sector_groups, sector_subsets

CASE_YEARS = {name: float(years) for name, years, _ in LOAD_CASES}
SEVERE = "1.6"
# A given misalignment stands for the states in one of this many sectors, centred on it.
MISALIGNMENT_SECTORS = 12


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
    """Finds the rows. `extreme` is the climate of the wind under its own shear, if it has one."""

    site: Site
    climate: Climate
    contour: Contour
    winds: Floats
    highest_factor: float
    extreme: Climate | None

    def all_misalignments(self) -> list[CaseState]:
        return list(self._states(self.climate, self.contour, None))

    def at_misalignment(self, degrees: float) -> tuple[list[CaseState], Misaligned | None]:
        """Return the rows of the states whose wind is turned about so far from the waves."""
        if (aligned := self.site.aligned) is None:
            return list(self._states(self.climate, self.contour, degrees)), None
        count = len(aligned.names) - 2
        waves, wind = (
            bearings_of(aligned, column) + 180 * (sense_of(aligned, column)[0] == "to")
            for column in (count, count + 1)
        )
        sectors = sector_groups((wind - waves - degrees) % 360, MISALIGNMENT_SECTORS)
        record = select_columns(aligned, list(range(count)))
        groups = Groups(record, sectors, MISALIGNMENT_SECTORS)
        if days_in(groups)[0] < FEWEST_DAYS:
            warn(
                "short",
                f"The record has under {FEWEST_DAYS} days at a misalignment of {degrees:g}°, so "
                "its rows repeat those for all misalignments, which is conservative.",
            )
            return list(self._states(self.climate, self.contour, degrees)), None
        subset = sector_subsets(sectors, row_weights(record), MISALIGNMENT_SECTORS, "", "")[0]
        whole = with_own_margins(record, [self.climate.fits[name] for name in record.names])
        part = subset_climate(groups, whole, subset, self.climate)
        (own,) = build_contours(part, part.joint[0], [CASE_YEARS[SEVERE]])
        data = Misaligned(float(days_in(groups)[0]), float(record.values[sectors == 0, 0].max()))
        return list(self._states(part, intersect_contours(own, self.contour), degrees)), data

    def _states(self, part: Climate, contour: Contour, angle: float | None) -> Iterator[CaseState]:
        wind, period = self.site.wind, self.site.period
        assert wind is not None
        period = period if period in contour.names else None
        severe = severe_sea_rows(ContourQuery(contour, False, None, None), wind, self.winds)
        for row, state in enumerate(severe.states):
            if not np.isnan(state[0]):
                ends = [severe.extra[f"{period or 'Tp'}_{end}"][row] for end in ("min", "max")]
                periods = np.array([ends[0], state[1], ends[1]]) if period else None
                yield self._state(SEVERE, "severe sea state", angle, state[0], state[-1], periods)
        for case, years in CASE_YEARS.items():
            if case == SEVERE:
                continue
            height, speed = (float(part.levels(name, [years])[0]) for name in ("Hs", wind))
            with_sea, with_wind = part.associated("Hs", height), part.associated(wind, speed)
            shear = 1.0
            if self.extreme is not None:
                own, usual = (
                    each.levels(wind, [years])[0] for each in (self.extreme, self.climate)
                )
                shear = float(own / usual)
            for condition, hs, u, associated in (
                ("both return values", height, speed, with_sea),
                ("return value of Hs", height, with_sea[wind][1], with_sea),
                (f"return value of {wind}", with_wind["Hs"][1], speed, with_wind),
            ):
                yield self._state(
                    case, condition, angle, hs, u * shear, associated.get(period or "")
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
        highest = height * self.highest_factor
        steepest = self.climate.steepest(name, height)
        found = {name: np.maximum(periods, self.climate.shortest_period(name, highest, steepest))}
        if name in CONVERTIBLE and (
            to_tp := plan_conversion(["Hs", name], [unit, "s"], "Tp", None)
        ):
            converted = to_tp.periods(np.column_stack([np.full(3, height), found[name]]))
            found["Tp"] = np.maximum(
                converted, self.climate.shortest_period("Tp", highest, steepest)
            )
        lengthened = found[name] > periods + ROUNDING
        return CaseState(case, condition, angle, float(height), float(wind), found, lengthened)
