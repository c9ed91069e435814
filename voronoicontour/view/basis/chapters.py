"""The whole document of a design basis: its title page, and its chapters in order."""

from voronoicontour.design.basis.document import Block, Cell, Document, Heading, Table, Text
from voronoicontour.design.basis.result import Analysis
from voronoicontour.view.basis.case_chapter import case_chapter
from voronoicontour.view.basis.contour_chapter import contour_chapter
from voronoicontour.view.basis.method_chapter import method_chapter
from voronoicontour.view.basis.site_chapter import period_of, site_chapter
from voronoicontour.view.basis.value_chapters import return_value_chapter, subset_chapter
from voronoicontour.view.basis.wording import (
    YEARS_HEADING,
    cells,
    footnotes,
    label,
    level_columns,
    marked,
    plain,
    scope,
)

_CHAPTERS = (
    *(site_chapter, return_value_chapter, contour_chapter),
    *(subset_chapter, case_chapter, method_chapter),
)


def compose(analysis: Analysis) -> Document:
    """Return the document that the report and the workbook both hold."""
    front: list[Block] = [Text(describe_data(analysis)), headline_table(analysis)]
    if count := len(analysis.warnings):
        words = f"the {count} warnings" if count > 1 else "the warning"
        front.append(Text(f"Read {words} in section 1.2 before using these values.", "warning"))
    signatures: list[list[Cell]] = [
        [role, "", "", ""] for role in ("Prepared", "Checked", "Approved")
    ]
    headings: list[Heading] = [(each, []) for each in ("", "Name", "Date", "Signature")]
    front.append(Table("Approval", headings, signatures, words=True))
    return Document(analysis.title, front, [chapter(analysis) for chapter in _CHAPTERS])


def describe_data(analysis: Analysis) -> str:
    lead = analysis.site.lead
    return (
        f"From {lead.source or 'a record'}: {' to '.join(period_of(lead))}, with {lead.years:.1f} "
        f"years of {lead.names[0]}."
    )


def headline_table(analysis: Analysis) -> Table:
    """Return the all-year, omnidirectional return values."""
    headings: list[Heading] = [(YEARS_HEADING, [])]
    columns: list[list[Cell]] = [list(map(plain, analysis.years))]
    period = str(analysis.site.period)
    for name in analysis.site.sizes:
        own = analysis.values[name]
        headings.append((label(analysis, name), ["Value", "Lower", "Upper"]))
        columns += level_columns(analysis, name, own.levels)
        if name == "Hs" and period in own.associated:
            headings.append((f"Associated {label(analysis, period)}", []))
            medians = cells(analysis, period, own.associated[period][:, 1])
            columns.append(marked(medians, own.lengthened[period][:, 1], "†"))
        if name == "Hs" and analysis.hmax:
            headings.append((f"Hmax ({analysis.site.unit(name)})", []))
            columns.append(cells(analysis, name, analysis.hmax.levels.values))
    note = "Lower and upper are the limits of the 95 % confidence interval."
    note += " The return values of different variables need not occur together." * (
        len(analysis.site.sizes) > 1
    )
    rows = [list(row) for row in zip(*columns, strict=True)]
    return Table(
        f"Return values by storms, {scope(analysis)}", headings, rows, note + footnotes(rows)
    )
