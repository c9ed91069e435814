"""The caller's colours, labels and matplotlib styles: checked, and given to what is drawn."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeGuard, cast

from voronoicontour.errors import ContourError, counted, suggestion
from voronoicontour.view.scene import Scene, avoid_colours, escape_mpl

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType

# A line has these too, but they would move it or replace its points.
_NOT_STYLES = {"data", "xdata", "ydata", "figure"}


def check_style(style: Mapping[str, object]) -> dict[str, object]:
    """Return the properties of a line under their full names, or refuse one that is wrong."""
    from matplotlib.backend_bases import RendererBase
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    class Nowhere(RendererBase):
        def draw_path(self, *_: object, **__: object) -> None:
            pass

    known = {name[4:] for name in dir(Line2D) if name.startswith("set_")} - _NOT_STYLES
    for key, value in style.items():
        if key not in known:
            raise ContourError(
                f"plot has no argument or style {key!r}.{suggestion(key, known)} Styles are those "
                "of a matplotlib line, such as linestyle, linewidth, alpha, marker and zorder."
            )
        try:
            # Matplotlib finds some bad values only when it draws.
            (line := Line2D([0, 1], [0, 1], marker="o")).update({key: value})
            line.draw(Nowhere())
            _ = line.get_zorder() < 0
        except (TypeError, ValueError, AttributeError) as error:
            raise ContourError(f"Matplotlib cannot draw {key}={value!r}: {error}") from None
    try:
        return normalize_kwargs(dict(style), Line2D)
    except TypeError as error:
        raise ContourError(f"{error}. Give one of them.") from None


def _is_colour(value: object) -> TypeGuard[ColorType]:
    from matplotlib.colors import is_color_like

    return is_color_like(value)


def _one_each(given: object, count: int, what: str, noun: str) -> list[object]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    listed = list(cast(Iterable[object], given)) if several else [given]
    if len(listed) != count:
        raise ContourError(
            f"Got {counted(len(listed), what)} for {counted(count, noun)}. Give one each."
        )
    return listed


def assign_styles(
    scene: Scene,
    ax: Axes | None,
    color: ColorType | Sequence[ColorType] | None,
    label: str | Sequence[str] | None,
    style: dict[str, object],
) -> None:
    """Style the contours, or where there are none, the hollows or the return periods.

    By default they take colours and labels that are not yet on the axes.
    """
    from matplotlib.colors import to_hex

    lines = [] if ax is None else ax.lines
    avoid_colours(scene, {to_hex(line.get_color()).upper() for line in lines})
    taken = [str(line.get_label()) for line in lines if line.get_gid()]
    scene.captions = [
        f"{name} ({number})" if escape_mpl(name) in taken else name
        for number, name in enumerate(scene.legend, len(taken) + 1)
    ]
    parts = [part for part in scene.parts if part.is_contour]
    listed = [line.get_label() for line in lines]
    for part in parts:
        earlier = sum(str(name).startswith(part.label) for name in listed)
        part.label += f" ({earlier + 1})" if earlier else ""
        listed.append(part.label)
    noun = "contour" if scene.contours or parts else "result"
    parts = parts if noun == "contour" else scene.parts
    count = len(scene.contours) + len(parts) or len(scene.periods)
    if not count and (style or color is not None or label is not None):
        raise ContourError("Diagnostics take no color=, label= or style. Leave them out.")
    scene.style = style
    for part in parts:
        part.style = style
    # Each part takes its value out of the list, and leaves the contours'.
    if color is not None:
        given = [color] * count if _is_colour(color) else _one_each(color, count, "colour", noun)
        if len(colours := list(filter(_is_colour, given))) < count:
            raise ContourError(f"Not a colour: {color!r}. Give one such as 'red' or '#0072B2'.")
        for part in parts:
            part.colour = colours.pop(part.place)
        scene.colours = colours
    if label is not None:
        shared = isinstance(label, str) and noun == "result" and parts
        named = [label] * count if shared else _one_each(label, count, "label", noun)
        labels = list(map(str, named))
        for part in parts:
            part.label = labels.pop(part.place)
        scene.captions = labels
