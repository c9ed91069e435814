"""The chapter of offshore wind load cases, each definition beside its table."""

from voronoicontour.design.basis.document import Block, Cell, Chapter, Heading, Number, Table, Text
from voronoicontour.design.basis.load_cases import (
    MISALIGNMENT_SECTORS,
    CaseState,
    LoadCases,
    Misaligned,
)
from voronoicontour.design.basis.result import Analysis
from voronoicontour.design.load_cases import CASE_YEARS, HS_FRACTION, SEVERE
from voronoicontour.errors import join_words
from voronoicontour.view.basis.wording import (
    cells,
    footnotes,
    label,
    marked,
    plain,
    years_label,
)

_TITLE = "Load cases"
_NAMES = {"1.6": "power production in a severe sea state", "6.1": "parked", "6.3": "parked"}


def case_chapter(analysis: Analysis) -> Chapter:
    if (cases := analysis.cases) is None:
        return Chapter(
            _TITLE, [Text("There are none: the load cases need Hs and a wind together.")]
        )
    blocks: list[Block] = [
        Text(
            "The cases are numbered as in IEC 61400-3-1. Their definitions here follow common use, "
            "as in NREL's WEIS, and not the text of the standard: check them against the edition "
            "that governs the project. Hs and wind are given unconverted, with the averaging time "
            "of the record, and converted. The limit of steepness is applied to a row's highest Hs."
        ),
        Text("Averaging times", "heading"),
        _factors(analysis, cases),
    ]
    for case, years in CASE_YEARS.items():
        states = [each for each in cases.states if each.case == case]
        extreme = f", in a storm of {years_label(years)}" * (case != SEVERE)
        blocks += [Text(f"Case {case}: {_NAMES[case]}{extreme}", "heading")]
        blocks += [Text(_definition(analysis, cases, case))]
        if not states:
            blocks.append(Text(_unreached_note(analysis, cases, states)))
        for angle in dict.fromkeys(each.misalignment for each in states):
            own = [each for each in states if each.misalignment == angle]
            blocks.append(_table(analysis, cases, own))
    return Chapter(_TITLE, blocks)


def _factors(analysis: Analysis, cases: LoadCases) -> Table:
    named = {
        f"{analysis.site.wind}, 10 minutes": cases.ten_minutes,
        "Hs, 1 hour": cases.one_hour,
        "Hs, 3 hours": cases.three_hours,
    }
    return Table(
        "Factors on the recorded values.",
        [("To", []), ("Factor", []), ("Basis", [])],
        [[name, Number(each.value, 3), each.reason] for name, each in named.items()],
        words=True,
    )


def _definition(analysis: Analysis, cases: LoadCases, case: str) -> str:
    wind, years = str(analysis.site.wind), f"{CASE_YEARS[case]:g}-year"
    known = any(
        analysis.site.period in each.names and wind in each.names for each in analysis.contours
    )
    if case == SEVERE:
        words = (
            f"At each operating wind speed, the largest Hs on the {years} contour, so that wind "
            "and sea together have that return period. An operating wind is no storm's peak, and "
            "is not converted."
        )
        words += known * (
            " The range of period is that of the contour's states at that wind with at least "
            f"{100 * HS_FRACTION:g} % of the row's Hs."
        )
    else:
        words = (
            f"The first row is the usual case: the {years} Hs together with the {years} wind, "
            "which is conservative. The other two have one return value with the other's "
            "associated value."
        )
        words += known * " The range of period is from the 5th to the 95th percentile."
        if analysis.extreme_shear is not None:
            words += f" The wind's shear exponent is {analysis.extreme_shear:g} (section 1.3)."
    if not known:
        words += (
            " With no recorded period, Tp is 11.1 to 14.3 √(Hs / g), which is not the site's own."
        )
    return words


def _table(analysis: Analysis, cases: LoadCases, states: list[CaseState]) -> Table:
    wind, first = str(analysis.site.wind), states[0]
    severe = first.case == SEVERE
    rows: list[list[Cell]] = []
    for each in states:
        factors = 1, cases.one_hour.value, cases.three_hours.value
        row = cells(
            analysis, wind, [each.wind] if severe else [each.wind, cases.ten_minute_wind(each)]
        )
        row += cells(analysis, "Hs", [each.height * factor for factor in factors])
        for periods in each.periods.values():
            row += marked([Number(period, 1) for period in periods], each.lengthened, "†")
        rows.append(row if severe else [each.condition[0].upper() + each.condition[1:], *row])
    headings: list[Heading] = [(label(analysis, wind), [] if severe else ["Unconverted", "10 min"])]
    headings += [(label(analysis, "Hs"), ["Unconverted", "1 hour", "3 hours"])]
    headings += [(f"{name} (s)", ["Least", "Central", "Largest"]) for name in first.periods]
    title, notes = f"Load case {first.case}, at any misalignment of wind and waves.", []
    if first.misalignment is not None:
        title = f"Load case {first.case}, at a misalignment of {plain(first.misalignment)}°."
        notes.append(_misalignment_note(analysis, cases.misaligned.get(first.misalignment)))
    if severe:
        notes.append(_unreached_note(analysis, cases, states))
    if len(first.periods) > 1:
        notes.append("Tp is converted, for a JONSWAP spectrum with DNV's γ.")
    return Table(
        title,
        headings if severe else [("State", []), *headings],
        rows,
        " ".join(filter(None, notes)) + footnotes(rows),
    )


def _misalignment_note(analysis: Analysis, data: Misaligned | None) -> str:
    if data is None:
        return "The record says too little of this misalignment, so these rows are those for any."
    (largest,) = cells(analysis, "Hs", [data.largest])
    return (
        f"From the {data.days:,.0f} days on which the wind is turned that far clockwise from the "
        f"waves, to within {180 / MISALIGNMENT_SECTORS:g}°, as for a sector. Their largest "
        f"recorded Hs is {largest} {analysis.site.unit('Hs')}."
    )


def _unreached_note(analysis: Analysis, cases: LoadCases, states: list[CaseState]) -> str:
    reached = [each.wind for each in states]
    if not (speeds := [f"{each:.4g}" for each in cases.winds if each not in reached]):
        return ""
    advice = "If the turbine runs there, take the nearest row's sea."
    advice = advice if states else "Give lower wind speeds."
    return (
        f"There is no row for {join_words(speeds)} {analysis.site.unit(str(analysis.site.wind))}, "
        f"which the contour does not reach. {advice}"
    )
