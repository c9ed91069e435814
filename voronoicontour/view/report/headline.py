"""The top of the report: the return values, one verdict, and the warnings, gravest first."""

import re
from collections.abc import Sequence
from html import escape

from voronoicontour.checks.verdict import judge
from voronoicontour.contours.base import metadata
from voronoicontour.contours.bearings import pairs_of
from voronoicontour.contours.contour import Contour
from voronoicontour.contours.summary import contour_summary, return_interval, short_label
from voronoicontour.design.subset_table import return_values
from voronoicontour.view.labels import format_number
from voronoicontour.view.report.page import swatch, table
from voronoicontour.view.scene import Scene, axis_label, colour

# Warnings by their words, gravest first; one that matches none is about how the job was done.
_SEVERITY_PATTERNS = (
    # The contour is known to be wrong.
    r"not valid|times the probability|times the target|storms?\b.*\bpass|contradict|disagree|loops",
    # What it was made from may be wrong.
    r"too low|spike|stuck|step change|season|lacks|missing|did not (converge|settle)",
    # It is uncertain.
    r"noise|error|extrapolat|record|interval|hollow|rough|failed",
)
_NUMBER = re.compile(r"\d[\d,]*\.?\d*(e[+-]?\d+)?( (year|day|hour|storm)s?)?")
# The verdicts, gravest first, by their CSS classes.
_FAIL, _UNCERTAIN, _PASS = "fail", "doubt", "pass"
# The names of the contours that a warning is about, and its text.
NamedWarning = tuple[list[str], str]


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
        for (name, (top, _)), lead in zip(maxima[index].items(), maxima[0], strict=True):
            span = spans.get(lead, top)
            cell = f"<b>{format_number(top, span)}</b>"
            if limits := _interval(scene, contour, name):
                levels.add(f"{100 * limits[2]:g} %")
                lower, upper = (format_number(limit, span) for limit in limits[:2])
                cell += f" <small>({lower}&nbsp;to {upper})</small>"
            rows[-1].append(cell)
    # Only a half-space contour's largest value is exceeded once in its return period.
    marginal = all(
        each.method in ("voronoi", "direct-sampling")
        and not (metadata(each).is_slice or pairs_of(each))
        for each in scene.contours
    )
    caption = "Each variable's largest value on the contour"
    caption = f"Return values: {caption.lower()}" if marginal else caption
    caption += f", with its {' or '.join(sorted(levels))} interval" * bool(levels)
    caption += ". They need not occur together." if len(maxima[0]) > 1 else "."
    labels = [axis_label(name, unit) for name, (_, unit) in maxima[0].items()]
    return table(["Contour", *labels], rows, "results named", caption)


def _outcomes(scene: Scene) -> list[tuple[str, str, Sequence[str]]]:
    """Return for each contour its kind of verdict, the reason, and any cautions."""
    found: list[tuple[str, str, Sequence[str]]] = []
    for index, contour in enumerate(scene.contours):
        each = scene.assessment(index)
        if each and (each.worst or each.storms or not each.passed or contour.cell is None):
            verdict = judge(each)
            kind = _PASS if each.target and (each.worst or each.storms) else _UNCERTAIN
            found.append((kind if verdict.passed else _FAIL, verdict.reason, verdict.cautions))
            continue
        words = dict(contour_summary(contour).rows).get("Validity")
        words = words or (
            "a slice has no probability of its own"
            if metadata(contour).is_slice
            else "its probability was not measured"
        )
        kind = {True: _PASS, False: _FAIL, None: _UNCERTAIN}[contour.validity.valid]
        found.append((kind, f"{words[0].upper()}{words[1:]}.", ()))
    return found


def _verdict_sentence(kind: str, count: int, total: int) -> str:
    """Say that `count` of `total` contours have this kind of verdict."""
    everyone = "Both" if total == 2 else f"All {total}"
    subject = f"{everyone} contours" if count == total else f"{count} of {total} contours"
    verb = {
        _PASS: "pass" if count > 1 else "passes",
        _FAIL: "fail" if count > 1 else "fails",
        _UNCERTAIN: f"{'were' if count > 1 else 'was'} not tested against a target",
    }[kind]
    return f"{subject if total > 1 else 'The contour'} {verb}"


def verdict_html(scene: Scene) -> str:
    """Return one verdict on all the contours, and then the warnings."""
    outcomes, several = _outcomes(scene), len(scene.contours) > 1
    named = [([label] * several, *each) for label, each in zip(scene.legend, outcomes, strict=True)]
    cautioned = [(names, text) for names, _, _, cautions in named for text in cautions]
    groups = _group_warnings([*cautioned, *(_split_name(text, scene) for text in scene.warnings)])
    kind = min((kind for kind, *_ in outcomes), key=[_FAIL, _UNCERTAIN, _PASS].index)
    reasons = _group_warnings([(names, reason) for names, own, reason, _ in named if own == kind])
    lead = _verdict_sentence(kind, sum(own == kind for own, *_ in outcomes), len(outcomes))
    if groups:
        lead += f", with {len(groups)} warning{'s' * (len(groups) > 1)} below"
    folded = kind == _PASS and len(reasons) > 1
    kind = _UNCERTAIN if kind == _PASS and groups else kind
    html = f'<div class="verdict {kind}"><strong>{lead}.</strong>'
    why = "".join(f"<div>{_group_html(group)}</div>" for group in reasons)
    html += f"<details><summary>On what grounds</summary>{why}</details>" if folded else why
    html += "</div>"
    if groups:
        items = "".join(f"<li>{_group_html(group)}</li>" for group in groups)
        html += f'<h2>Warnings</h2><ol class="warnings">{items}</ol>'
    return html


def _split_name(text: str, scene: Scene) -> NamedWarning:
    """Split a contour's or subset's name off the start of a warning."""
    for contour in scene.contours:
        subset = metadata(contour).subset
        for name in (short_label(contour), subset and subset.name):
            if name and text.startswith(f"{name}: "):
                return [name], text.removeprefix(f"{name}: ")
    return [], text


def _group_warnings(warnings: list[NamedWarning]) -> list[list[NamedWarning]]:
    """Group the warnings that differ only in their contour and their numbers, gravest first."""
    groups: dict[str, dict[str, list[str]]] = {}
    for names, text in warnings:
        # Two about the record itself may differ only in a date, and are both to be read.
        group = groups.setdefault(_NUMBER.sub("#", text) if names else text, {})
        group[text] = list(dict.fromkeys([*group.get(text, []), *names]))

    def rank(key: str) -> int:
        return next(
            (n for n, words in enumerate(_SEVERITY_PATTERNS) if re.search(words, key, re.I)),
            len(_SEVERITY_PATTERNS),
        )

    return [
        [(names, text) for text, names in groups[key].items()] for key in sorted(groups, key=rank)
    ]


def _join_names(names: list[str]) -> str:
    """Join names, and say only once what they all start with: 'Voronoi, 1 year; 10 years'."""
    shared = names[0].rpartition(", ")[0] + ", " if names else ""
    if all(name.startswith(shared) for name in names):
        names = [*names[:1], *(name.removeprefix(shared) for name in names[1:])]
    return "; ".join(names)


def _group_html(group: list[NamedWarning]) -> str:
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
