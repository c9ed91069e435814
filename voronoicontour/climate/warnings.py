"""The warnings on return values, each given once for all the variables that it concerns."""

from collections.abc import Iterator, Mapping

from voronoicontour.arrays import Floats
from voronoicontour.climate.marginal import Series
from voronoicontour.errors import Caution, join_words
from voronoicontour.models.probability import describe_years
from voronoicontour.naming import assumed_unit, upper_limit
from voronoicontour.records.record import Record, years_covered
from voronoicontour.records.storms import count_p_value

# Past this many times the record's length, a return period rests mostly on the tail's form.
_EXTRAPOLATION = 4.0
_FALSE_ALARM = 0.005


def short_record_warnings(
    record: Record, years: float | None, what: str = "contour"
) -> list[Caution]:
    """Warn of a record that is short for the return period."""
    if (covered := years_covered(record)) is None or years is None:
        return []
    if covered < 0.9 and years > covered:
        why = f"It does not even cover the seasons, so the {what} may be far too small or too large"
    elif years > _EXTRAPOLATION * covered:
        why = f"The {what} is an extrapolation"
        why += ", so mind the confidence intervals (--confidence 0.95 on a Voronoi contour)" * (
            what == "contour"
        )
    else:
        return []
    return [
        Caution(
            "short",
            f"The record is short: {describe_years(covered)} of data for a return period of "
            f"{describe_years(years)}. {why}.",
        )
    ]


def return_value_warnings(
    variables: Mapping[str, Series], years: Floats, values: Mapping[str, Floats]
) -> Iterator[Caution]:
    """Warn of extrapolation, of impossible values, and of a fit that its own storms contradict.

    `values` has the return values by name, and any upper limits under such names as Hs_high.
    """
    short: dict[float, list[str]] = {}
    unbounded = []
    for name, series in variables.items():
        unit, covered = assumed_unit(name, series.units[0]), series.years or 0
        if len(far := years[years > _EXTRAPOLATION * covered]):
            short.setdefault(far.min(), []).append(name)
        limit = upper_limit(name, unit)
        if (above := values[name] > limit).any():
            yield Caution(
                "impossible",
                f"The {years[above].min():g}-year {name} is over {limit:.3g} {unit}, which no sea "
                "state reaches. Do not design to it: check the record's largest values and its "
                "units.",
            )
        elif (above := values.get(f"{name}_high", values[name]) > limit).any():
            start = describe_years(years[above].min())
            unbounded.append(f"{name} (above {limit:.3g} {unit} from {start} on)")
        exceeded = (series.peaks[0] > values[name][:, None]).sum(axis=1)
        for period, storms in zip(years.tolist(), exceeded.tolist(), strict=True):
            if count_p_value(storms, expected := covered / period) < _FALSE_ALARM:
                yield Caution(
                    "contradicted",
                    f"Recorded storms exceed the {period:g}-year {name} {storms} times, where "
                    f"{expected:.2g} would be expected. The value may be too low: check those "
                    "storms, and consider the upper limit of its confidence interval.",
                )
    if unbounded:
        yield Caution(
            "extrapolation",
            f"The upper confidence limit is physically impossible for {join_words(unbounded)}. The "
            "record is too short to set it, so do not use those limits.",
        )
    for period, names in short.items():
        yield Caution(
            "short",
            f"From {describe_years(period)} on, the return values of {join_words(names)} are "
            f"extrapolated to more than {_EXTRAPOLATION:g} times the length of their record. They "
            "depend on the form of the fitted tail, so mind their confidence intervals.",
        )
