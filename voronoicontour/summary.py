"""A result in a few labelled lines, as text or as a notebook's table."""

from dataclasses import dataclass, fields
from html import escape

import numpy as np

from voronoicontour.arrays import Floats


@dataclass(frozen=True)
class Summary:
    """A title and labelled lines."""

    title: str
    rows: list[tuple[str, str]]

    def text(self) -> str:
        width = max((len(label) for label, _ in self.rows), default=0)
        return "\n".join([self.title, *(f"  {label:{width}}  {text}" for label, text in self.rows)])

    def html(self) -> str:
        cell = 'style="text-align:left;vertical-align:top"'
        row = f"<tr><th {cell}>{{}}</th><td {cell}>{{}}</td></tr>"
        rows = "".join(row.format(escape(label), escape(text)) for label, text in self.rows)
        return f"<p><strong>{escape(self.title)}</strong></p><table>{rows}</table>"


def range_rows(
    names: tuple[str, ...], units: tuple[str, ...], points: Floats
) -> list[tuple[str, str]]:
    """Return a line for each variable, with its least and largest value among (k, n) points."""
    columns = zip(names, units, points.T if len(points) else (), strict=False)
    return [(name, f"{x.min():.4g} to {x.max():.4g} {unit}".strip()) for name, unit, x in columns]


def brief(result: object) -> str:
    """Return a dataclass on one line, with only the size of each long array or tuple."""

    def shown(value: object) -> str:
        if isinstance(value, np.ndarray):
            short = value.ndim == 1 and len(value) <= 8
            return (
                f"[{', '.join(map(shown, value.tolist()))}]" if short else f"<{value.shape} array>"
            )
        if isinstance(value, tuple) and len(value) > 3:
            return f"<{len(value):,} items>"
        return f"{value:.4g}" if isinstance(value, float) else repr(value)

    names = [each.name for each in fields(result)]  # type: ignore[arg-type]
    listed = ", ".join(f"{name}={shown(getattr(result, name))}" for name in names)
    return f"{type(result).__name__}({listed})"
