"""The top of the report: the return values, one verdict, and the warnings, gravest first."""

import re
from collections.abc import Iterable
from html import escape

from voronoicontour.checks.measurements import CONSISTENT, Verdict, capitalise
from voronoicontour.checks.record_verdict import return_value_name
from voronoicontour.checks.verdict import judge
from voronoicontour.contours.base import metadata
from voronoicontour.contours.bearings import pairs_of
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import contour_summary, return_interval
from voronoicontour.design.extremes import largest_values
from voronoicontour.design.subset_table import return_values
from voronoicontour.view.labels import format_number
from voronoicontour.view.report.page import swatch, table
from voronoicontour.view.scene import Scene, axis_label, colour

_NUMBER = re.compile(r"\d[\d,]*\.?\d*(e[+-]?\d+)?( (year|day|hour|storm)s?)?")
# For each label of a verdict, gravest first: its CSS class, and its words for one and for several.
_KINDS = {
    "fail": ("fail", "fails", "fail"),
    "inconclusive": (
        "doubt",
        "is neither confirmed nor refuted",
        "are neither confirmed nor refuted",
    ),
    CONSISTENT: ("fit", "is consistent with its fit", "are consistent with their fit"),
    "pass": ("pass", "passes", "pass"),
}
# The names of the contours that a text is about, and the text.
NamedText = tuple[list[str], str]


def _interval(scene: Scene, contour: Contour, name: str) -> tuple[float, float, float] | None:
    """Return the lower limit, upper limit and confidence level of a variable's largest value."""
    if not (bands := scene.bands_of(contour)):
        return return_interval(contour, name)
    band = bands[0]
    return return_values(band.inner)[name][0], return_values(band.outer)[name][0], band.level


def results_table(scene: Scene) -> str:
    """Return each variable's largest value on each contour, with its interval."""
    rows, levels = [], set()
    maxima = [return_values(contour) for contour in scene.contours]
    low, high = Scene(scene.contours).extent
    spans = dict(zip(scene.contours[0].names, high - low, strict=True))
    for index, (contour, label) in enumerate(zip(scene.contours, scene.legend, strict=True)):
        rows.append([swatch(colour(index)) + escape(label)])
        associated = {each.name: each.associated for each in largest_values(contour)}
        for (name, (top, _)), lead in zip(maxima[index].items(), maxima[0], strict=True):
            span = spans.get(lead, top)
            cell = f"<b>{format_number(top, span)}</b>"
            if limits := _interval(scene, contour, name):
                levels.add(f"{100 * limits[2]:g} %")
                lower, upper = (format_number(limit, span) for limit in limits[:2])
                cell += f" <small>({lower}&nbsp;to {upper})</small>"
            if associated.get(name):
                cell += f'<small class="with">with {escape(associated[name])}</small>'
            rows[-1].append(cell)
        rows += _record_rows(scene, index, list(maxima[index]), spans)
    # Only a half-space contour's largest value is exceeded once in its return period.
    marginal = all(
        each.method in ("voronoi", "direct-sampling")
        and not (metadata(each).is_slice or pairs_of(each))
        for each in scene.contours
    )
    caption = "Each variable's largest value on the contour"
    caption = f"Return values: {caption.lower()}" if marginal else caption
    caption += f", with its {' or '.join(sorted(levels))} interval" * bool(levels)
    caption += ". Each is a separate sea state." if len(maxima[0]) > 1 else "."
    labels = [axis_label(name, unit) for name, (_, unit) in maxima[0].items()]
    return table(["Contour", *labels], rows, "results named", caption)


def _record_rows(
    scene: Scene, index: int, names: list[str], spans: dict[str, float]
) -> list[list[str]]:
    """Return the record's own return values and a contour's shortfall, unless it is that fit."""
    found = scene.assessment(index)
    if found is None or found._comparison is None or judge(found).own_fit:
        return []
    values = {found.measured.names[each.axis]: each for each in found._comparison.return_values}
    theirs, gaps = [], []
    for name in names:
        if (value := values.get(name)) is None or value.record is None:
            return []
        span, gap = spans.get(name, value.record), value.record - value.contour
        theirs.append(format_number(value.record, span))
        short = format_number(max(gap, 0), span)
        gaps.append("none" if short == format_number(0, span) else short)
    return [[f"The record's {escape(return_value_name(found))}", *theirs], ["Shortfall", *gaps]]


def _verdicts(scene: Scene) -> list[Verdict]:
    """Return each contour's verdict; one that was not assessed is judged by its construction."""
    found = []
    for index, contour in enumerate(scene.contours):
        each, known = scene.assessment(index), metadata(contour)
        if each and (each.worst or each.storms or not each.passed or contour.cell is None):
            found.append(judge(each))
            continue
        words = dict(contour_summary(contour).rows).get("Validity")
        words = words or (
            "a slice has no probability of its own"
            if known.is_slice
            else "its exceedance probability was not measured"
        )
        reason, valid = f"{capitalise(words)}.", contour.validity.valid
        if valid is None:
            found.append(Verdict("inconclusive", reason))
        elif valid and (known.data or known.rows):
            found.append(Verdict("inconclusive", reason, own_fit=True))
        else:
            found.append(Verdict("pass" if valid else "fail", reason))
    return found


def _verdict_sentence(label: str, verdicts: list[Verdict]) -> str:
    """Say how many of the contours have this verdict."""
    own, total = [each for each in verdicts if each.label == label], len(verdicts)
    everyone = "Both" if total == 2 else f"All {total}"
    subject = f"{everyone} contours" if len(own) == total else f"{len(own)} of {total} contours"
    subject = subject if total > 1 else "The contour"
    if total == 1 and (before := own[0].before_fault):
        said = "meets its target" if before == "pass" else _KINDS[before][1]
        return f"{subject} {said}, but fails on a small fault of geometry"
    lead = "Inconclusive. " * (label == "inconclusive")
    return f"{lead}{subject} {_KINDS[label][1 + (len(own) > 1)]}"


def _names(scene: Scene) -> list[list[str]]:
    return [[label] * (len(scene.contours) > 1) for label in scene.legend]


def _warning_groups(scene: Scene) -> list[list[NamedText]]:
    """Group the warnings of one kind on several contours, gravest first."""
    pairs = zip(_names(scene), _verdicts(scene), strict=True)
    cautions = [(names, each) for names, verdict in pairs for each in verdict.cautions]
    cautions += [(list(each.subjects[:1]), each) for each in scene.warnings]
    cautions.sort(key=lambda pair: pair[1].severity)
    # Two about the record itself may be of one kind, and are both to be read.
    return _grouped(
        (each.kind, names, ": ".join([*each.subjects[1:], each.text])) for names, each in cautions
    )


def verdict_html(scene: Scene) -> str:
    """Return one verdict on all the contours: the gravest, with its reasons."""
    verdicts, count = _verdicts(scene), len(_warning_groups(scene))
    label = min((each.label for each in verdicts), key=list(_KINDS).index)
    pairs = zip(_names(scene), verdicts, strict=True)
    # An inconclusive contour may be too small, which must be read beside any failure too.
    shown = [(names, each.reason) for names, each in pairs if each.label == label or each.doubtful]
    lead = _verdict_sentence(label, verdicts)
    lead += (
        f". There {f'are also {count} warnings' if count > 1 else 'is also a warning'} below"
        * bool(count)
    )
    kind = "doubt" if label == "pass" and count else _KINDS[label][0]
    why = "".join(f"<div>{_group_html(group)}</div>" for group in _group_shared(shown, scene))
    return f'<div class="verdict {kind}"><strong>{lead}.</strong>{why}</div>'


def warnings_html(scene: Scene) -> str:
    """Return the warnings as a list, gravest first; empty if there are none."""
    return _list_html(_warning_groups(scene))


def notes_html(scene: Scene) -> str:
    """Return the contours' notes, each said once; empty if there are none."""
    said = {text for _, text in (scene.reading.rows if scene.reading else ())}
    pairs = zip(_names(scene), scene.contours, strict=True)
    notes = [(names, note) for names, each in pairs for note in each.notes if note not in said]
    return _list_html(_group_shared(notes, scene))


def _group_shared(texts: list[NamedText], scene: Scene) -> list[list[NamedText]]:
    """Group texts that differ only in their numbers; name no contour if one is true of all."""
    groups = _grouped((_NUMBER.sub("#", text), names, text) for names, text in texts)
    return [
        [(names if len(names) < len(scene.contours) else [], text) for names, text in group]
        for group in groups
    ]


def _list_html(groups: list[list[NamedText]]) -> str:
    items = "".join(f"<li>{_group_html(group)}</li>" for group in groups)
    return items and f'<ol class="warnings">{items}</ol>'


def _grouped(texts: Iterable[tuple[str, list[str], str]]) -> list[list[NamedText]]:
    """Gather (key, names, text) by key, with each text once and all the names that it is of."""
    groups: dict[str, dict[str, list[str]]] = {}
    for key, names, text in texts:
        group = groups.setdefault(key if names else text, {})
        group[text] = list(dict.fromkeys([*group.get(text, []), *names]))
    return [[(names, text) for text, names in group.items()] for group in groups.values()]


def _join_names(names: list[str]) -> str:
    """Join names, and say only once what they all start with: 'Voronoi, 1 year; 10 years'."""
    shared = names[0].rpartition(", ")[0] + ", " if names else ""
    if all(name.startswith(shared) for name in names):
        names = [*names[:1], *(name.removeprefix(shared) for name in names[1:])]
    return "; ".join(names)


def _group_html(group: list[NamedText]) -> str:
    """Show the last contour's warning, the most extreme, and fold the others away."""

    def line(names: list[str], text: str) -> str:
        return f"<b>{escape(_join_names(names))}:</b> " * bool(names) + escape(text)

    *others, last = group
    if not others:
        return line(*last)
    listed = [name for names, _ in others for name in names]
    names = escape(_join_names(listed)) if len(listed) <= 4 else f"{len(listed)} others"
    rest = "".join(f"<p>{line(*each)}</p>" for each in others)
    return f"{line(*last)}<details><summary>Likewise {names}</summary>{rest}</details>"
