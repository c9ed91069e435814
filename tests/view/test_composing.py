"""The axes' variables, styles, shapes and data of `plot`."""

import numpy as np
import pytest
import shapely
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy import stats

import voronoicontour as vc

TRIANGLE = [(2, 5), (6, 8), (4, 11)]


def new_axes(projection=None):
    return Figure().add_subplot(projection=projection)


def rows(points):
    return set(map(tuple, points))


def extent(line):
    return np.array([line.get_xydata().min(axis=0), line.get_xydata().max(axis=0)])


@pytest.mark.parametrize(
    ("asked", "columns"),
    [({"x": "U10", "y": "Tz"}, [2, 1]), ({"x": 0}, [0, 1]), ({"y": "U10"}, [0, 2]), ({}, [1, 0])],
)
def test_later_calls_keep_the_chosen_variables(contour_3d, asked, columns):
    ax = vc.plot(contour_3d, ax=new_axes(), **asked)
    labels = ax.get_xlabel(), ax.get_ylabel()
    assert [label.split()[0] for label in labels] == [contour_3d.names[c] for c in columns]
    vc.plot(contour_3d.project("U10", "Tz", "Hs"), ax=ax)
    vc.plot(contour_3d.project(columns[::-1]), ax=ax)
    vc.plot(contour_3d.to_trimesh(), ax=vc.plot(contour_3d, ax=ax))
    for line in ax.lines:
        assert extent(line) == pytest.approx(contour_3d.bounds[:, columns])
    assert (ax.get_xlabel(), ax.get_ylabel()) == labels


def test_axes_in_use_refuse_other_variables_until_cleared(contour_3d):
    ax = vc.plot(contour_3d, ax=new_axes())
    with pytest.raises(vc.ContourError, match="already have Tz along x"):
        vc.plot(contour_3d, ax=ax, x="U10")
    with pytest.raises(vc.ContourError, match=r"already show Tz \(s\), Hs \(m\)"):
        vc.plot(contour_3d.project("Hs", "U10"), ax=ax)
    assert len(ax.lines) == 1
    ax.clear()
    assert vc.plot(contour_3d, ax=ax, x="U10").get_xlabel() == "U10 (m/s)"


def test_three_of_four_variables_make_one_solid_panel(gaussian):
    contour = vc.convex_contour(gaussian(4).sample(50))
    ax = vc.plot(contour, x=3, y=0, z="x2", data=gaussian(4).sample(50))
    assert ax.figure.axes == [ax]
    assert [ax.get_xlabel(), ax.get_ylabel(), ax.get_zlabel()] == ["x4", "x1", "x2"]
    limits = np.reshape(ax.get_w_lims(), (3, 2)).T
    assert limits == pytest.approx(contour.bounds[:, [3, 0, 1]])
    states = np.hstack([line.get_data_3d() for line in ax.lines[:-1]]).T
    assert rows(states) == rows(gaussian(4).sample(50)[:, [3, 0, 1]])
    pyplot.close(ax.figure)


def test_styles_reach_lines_and_surfaces(contour_2d, contour_3d):
    style = {"ls": ":", "lw": 4, "alpha": 0.3, "marker": "s", "zorder": 9, "c": "red"}
    for contour, projection in ((contour_2d, None), (contour_3d, "3d")):
        ax = vc.plot(contour, ax=new_axes(projection), **style)
        (line,) = ax.lines
        assert {key: getattr(line, f"get_{key}")() for key in style} == style
        assert len(line.get_xdata())
        assert not ax.collections
    (surface,) = vc.plot(contour_3d, ax=new_axes("3d"), alpha=0.3).collections
    assert surface.get_alpha() == 0.3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"linestile": "-"}, "Did you mean 'linestyle'"),
        ({"ls": "wavy"}, "cannot draw ls='wavy'"),
        ({"alpha": 2}, "cannot draw alpha=2"),
        ({"zorder": "top"}, "cannot draw zorder='top'"),
        ({"mfc": "nonesuch"}, "cannot draw mfc="),
        ({"lw": 1, "linewidth": 2}, "Give one of them"),
        ({"c": "red", "color": "blue"}, "Give one of them"),
        ({"x": "tz"}, "Did you mean 'Tz'"),
        ({"y": 2}, "index from 0 to 1"),
        ({"x": "Hs", "y": 0}, "a variable of its own"),
        ({"z": "Hs"}, "need three variables"),
        ({"ax": "left"}, "needs one matplotlib Axes"),
        ({"ax": new_axes("polar"), "x": 0}, "Leave out x="),
    ],
)
def test_bad_arguments_are_refused_before_a_figure_is_opened(contour_2d, options, message):
    before = pyplot.get_fignums()
    with pytest.raises(vc.ContourError, match=message):
        vc.plot(contour_2d, **options)
    assert pyplot.get_fignums() == before


@pytest.mark.parametrize("make", [list, np.array, shapely.Polygon])
def test_a_shape_takes_the_names_of_the_contour_beside_it(contour_2d, make):
    alone = vc.plot(make(TRIANGLE), ax=new_axes())
    assert [rows(line.get_xydata()) for line in alone.lines] == [rows(TRIANGLE)]
    together = vc.plot([make(TRIANGLE), contour_2d], ax=new_axes())
    later = vc.plot(make(TRIANGLE), ax=vc.plot(contour_2d, ax=new_axes()))
    for ax, place in ((together, 0), (later, 1)):
        assert ax.get_xlabel() == "Tz (s)"
        assert rows(ax.lines[place].get_xydata()[:, ::-1]) == rows(TRIANGLE)


def test_colours_and_labels_follow_the_order_of_the_list(contour_2d, shetland):
    found = vc.analytic_contour(shetland, 1e-3, directions=[[1, 0]])
    ax = vc.plot([found, contour_2d], ax=new_axes(), color=["red", "blue"], label=["a", "b"])
    assert {line.get_label(): line.get_color() for line in ax.lines} == {"a": "red", "b": "blue"}
    assert len(ax.lines[0].get_xdata()) > len(ax.lines[1].get_xdata())


def test_a_distribution_is_simulated_and_an_importance_sample_is_resampled(contour_2d):
    wanted, wide = (stats.multivariate_normal([4, 9], spread**2) for spread in (1, 3))
    values = wide.rvs(20_000, random_state=0)
    record = vc.Record(values, ("Hs", "Tz"), weights=wanted.pdf(values) / wide.pdf(values))
    for data, label in (
        (wanted, "simulated states"),
        (lambda count, rng: rng.normal([4, 9], size=(count, 2)), "simulated states"),
        (record, "states, resampled by weight"),
    ):
        states = vc.plot(contour_2d, ax=new_axes(), data=data).lines[0]
        assert states.get_label() == label
        assert states.get_xydata().mean(axis=0) == pytest.approx([9, 4], abs=0.06)
        assert states.get_xydata().std(axis=0) == pytest.approx([1, 1], abs=0.06)
