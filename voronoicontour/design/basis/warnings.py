"""The warnings on a design basis's return values, each given once for all that it concerns."""

from collections.abc import Iterator, Sequence

from voronoicontour.checks.storm_test import count_p_value
from voronoicontour.climate.sample import LEAST_DAYS
from voronoicontour.design.basis.load_cases import LoadCases
from voronoicontour.design.basis.return_values import ReturnValues
from voronoicontour.design.basis.site import Site
from voronoicontour.design.basis.subsets import FEWEST_DAYS, SubsetValues
from voronoicontour.errors import join_words
from voronoicontour.models.probability import describe_years
from voronoicontour.naming import upper_limit

# Past this many times the record's length, a return value rests mostly on the form of the tail.
_EXTRAPOLATION = 4.0
_FALSE_ALARM = 0.005
# A sea that is lower by less than this is the same for a design.
_LOWER = 0.98


def return_value_warnings(site: Site, values: dict[str, ReturnValues]) -> Iterator[str]:
    """Warn of extrapolation, of impossible values, and of a fit that its own storms contradict."""
    short: dict[float, list[str]] = {}
    unbounded = []
    for name, each in values.items():
        years, unit = each.levels.years, site.unit(name)
        if len(far := years[years > _EXTRAPOLATION * each.record_years]):
            short.setdefault(far[0], []).append(name)
        limit = upper_limit(name, unit)
        beyond = f"{limit:.3g} {unit}, which no sea state reaches"
        if (above := each.levels.values > limit).any():
            yield (
                f"The {years[above][0]:g}-year {name} is over {beyond}. Do not design to it: check "
                "the record's largest values and its units."
            )
        elif (above := each.levels.high > limit).any():
            unbounded.append(
                f"{name} (above {limit:.3g} {unit} from {describe_years(years[above][0])} on)"
            )
        for period, storms in zip(years.tolist(), each.exceeded.tolist(), strict=True):
            if count_p_value(storms, expected := each.record_years / period) < _FALSE_ALARM:
                yield (
                    f"Recorded storms exceed the {period:g}-year {name} {storms} times, where "
                    f"{expected:.2g} would be expected. The value may be too low: check those "
                    "storms, and consider the upper limit of its confidence interval."
                )
    if unbounded:
        yield (
            f"The upper confidence limit is physically impossible for {join_words(unbounded)}. The "
            "record is too short to set it, so do not use those limits."
        )
    for period, names in short.items():
        yield (
            f"From {describe_years(period)} on, the return values of {join_words(names)} are "
            f"extrapolated to more than {_EXTRAPOLATION:g} times the length of their record. They "
            "depend on the form of the fitted tail, so mind their confidence intervals."
        )


def subset_warnings(tables: list[SubsetValues]) -> Iterator[str]:
    """Give one warning for the months and sectors with few data, and one for those too low."""

    def listed(chosen: list[list[str]]) -> str:
        by_subsets: dict[str, list[str]] = {}
        for table, names in zip(tables, chosen, strict=True):
            if names:
                by_subsets.setdefault(", ".join(names), []).append(table.name)
        return "; ".join(f"{join_words(names)} in {text}" for text, names in by_subsets.items())

    def named(table: SubsetValues, rows: Sequence[bool]) -> list[str]:
        if all(rows):
            return ["every sector" if table.subsets[0].direction else "every month"]
        return [each.name for each, row in zip(table.subsets, rows, strict=True) if row]

    parts = []
    if none := listed([named(t, (t.days < FEWEST_DAYS).tolist()) for t in tables]):
        parts.append(f"Under {FEWEST_DAYS} days, and so no return value: {none}.")
    if thin := listed([named(t, t.thin.tolist()) for t in tables]):
        parts.append(
            f"Under {LEAST_DAYS} days, so estimated partly from the neighbouring months or "
            f"sectors: {thin}."
        )
    if parts:
        yield f"Some months or sectors have few data. {' '.join(parts)}"
    if low := listed([table.contradicted for table in tables]):
        yield (
            f"Recorded storms exceed some return values too often, so these may be too low: {low}. "
            "Compare them with the largest recorded value in their table, or use the all-year, "
            "omnidirectional values."
        )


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
