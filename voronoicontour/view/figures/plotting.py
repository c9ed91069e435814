"""Drawing with the caller's axes, variables, colours, labels and matplotlib styles."""

from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import cast

from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.cbook import normalize_kwargs
from matplotlib.colors import is_color_like, to_hex
from matplotlib.lines import Line2D
from matplotlib.typing import ColorType

from voronoicontour.contours.bearings import pairs_of
from voronoicontour.errors import ContourError, counted, suggestion
from voronoicontour.view.figures.layout import draw, draw_main_panel
from voronoicontour.view.figures.panels import shown_on
from voronoicontour.view.scene import Scene, avoid_colours, escape_mpl, follow, height_rank

# A line has these too, but they would move it or replace its points.
_NOT_STYLES = {"data", "xdata", "ydata", "figure"}


def plot_scene(
    scene: Scene,
    ax: Axes | None,
    asked: Mapping[str, object],
    color: ColorType | Sequence[ColorType] | None,
    label: str | Sequence[str] | None,
    style: dict[str, object],
) -> Axes:
    """Draw a scene as `plot` does; `asked` holds the variables given as x, y and z."""
    if ax is not None and not isinstance(ax, Axes):
        raise ContourError(f"ax= needs one matplotlib Axes; got a {type(ax).__name__}.")
    style = _check_style(style if color is None or "c" not in style else {**style, "color": color})
    color = cast("ColorType | None", style.pop("color", color))
    polar = ax is not None and ax.name == "polar"
    if scene.names and not polar:
        _choose_axes(scene, ax, asked)
    elif asked:
        raise ContourError(
            f"{'Polar axes have' if polar else 'This result has'} no variables to choose. Leave "
            f"out {', '.join(f'{key}=' for key in asked)}."
        )
    elif ax is not None and ax.name == "3d":
        raise ContourError("3-D axes need a contour of three variables. Pass flat axes, or none.")
    elif polar and (scene.geometric or scene.gaps or not any(map(pairs_of, scene.contours[:1]))):
        raise ContourError(
            "Polar axes take only contours with a direction, and their data. Pass flat axes, or "
            "none."
        )
    _assign_styles(scene, ax, color, label, style)
    if ax is None:
        from matplotlib import pyplot

        styled = bool(style) or color is not None or label is not None
        return draw(scene, pyplot.figure, open_ended=True, styled=styled).axes[0]
    draw_main_panel(scene, ax)
    return ax


def _check_style(style: Mapping[str, object]) -> dict[str, object]:
    """Return the properties of a line under their full names, or refuse one that is wrong."""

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


def _one_each(given: object, count: int, what: str, noun: str) -> list[object]:
    several = isinstance(given, Iterable) and not isinstance(given, str)
    listed = list(cast(Iterable[object], given)) if several else [given]
    if len(listed) != count:
        raise ContourError(
            f"Got {counted(len(listed), what)} for {counted(count, noun)}. Give one each."
        )
    return listed


def _assign_styles(
    scene: Scene,
    ax: Axes | None,
    color: ColorType | Sequence[ColorType] | None,
    label: str | Sequence[str] | None,
    style: dict[str, object],
) -> None:
    """Style the contours, or where there are none, the hollows or the return periods.

    By default they take colours and labels that are not yet on the axes.
    """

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
        given = [color] * count if is_color_like(color) else _one_each(color, count, "colour", noun)
        colours = cast("list[ColorType]", given)
        if not all(map(is_color_like, colours)):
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


def _place_of(key: str, variable: object, names: tuple[str, ...]) -> int:
    if isinstance(variable, str) and variable in names:
        return names.index(variable)
    whole = isinstance(variable, Integral) and not isinstance(variable, bool)
    if whole and variable in range(len(names)):
        return range(len(names)).index(variable)  # type: ignore[arg-type]
    raise ContourError(
        f"{key}={variable!r} is not a variable.{suggestion(variable, names)} Give one of "
        f"{', '.join(names)}, or an index from 0 to {len(names) - 1}."
    )


def _choose_axes(scene: Scene, ax: Axes | None, asked: Mapping[str, object]) -> None:
    """Set the scene's `chosen` variables from those `asked` for, by the keys x, y and z."""
    solid = "z" in asked if ax is None else ax.name == "3d"
    if solid and len(scene.names) < 3:
        raise ContourError(
            f"3-D axes and z= need three variables, and this has {', '.join(scene.names)}. "
            "Pass flat axes or none, and leave out z=."
        )
    if "z" in asked and not solid:
        raise ContourError(
            f"z={asked['z']!r} needs 3-D axes. Make them with projection='3d', or leave out ax=."
        )
    shown = shown_on(ax)
    kept = follow(scene, shown) if shown else ()
    places = {key: _place_of(key, variable, scene.names) for key, variable in asked.items()}
    if len(set(places.values())) < len(places):
        given = ", ".join(f"{key}={variable!r}" for key, variable in asked.items())
        raise ContourError(f"Each axis needs a variable of its own; got {given}.")
    for key, axis in zip("xyz", kept, strict=False):
        if places.setdefault(key, axis) != axis:
            raise ContourError(
                f"{key}={asked[key]!r}, but these axes already have {scene.names[axis]} along "
                f"{key}. Leave out {key}=, or use other axes."
            )
    if places or solid:
        keys = "xyz"[: 2 + solid]
        free = [axis for axis in range(len(scene.names)) if axis not in places.values()]
        free = sorted(free[: len(keys) - len(places)], key=lambda a: height_rank(scene.names[a]))
        scene.chosen = tuple(places[key] if key in places else free.pop(0) for key in keys)
