"""Contours from a record's extended distribution, in linear and logarithmic space, and cut."""

import pickle

import numpy as np
import oracles
import pandas as pd
import pytest
import shapely
from scipy import stats

import voronoicontour as vc

pytestmark = pytest.mark.filterwarnings("ignore:.*The record is short")


@pytest.fixture(scope="module")
def sea(worldwide):
    states = vc.simulate_series(worldwide, 8 * 2922, 0.9, seed=2).round(2)
    frame = pd.DataFrame(states, pd.date_range("2000", periods=len(states), freq="3h"))
    frame = frame.set_axis(worldwide.names, axis=1)
    return frame.assign(
        surge=0.1 * frame.U10 + np.random.default_rng(0).normal(-1, 0.3, len(frame))
    )


@pytest.fixture(scope="module")
def solid(sea):
    return vc.contour(sea, years=20, columns="Hs,Tz,U10")


def test_it_reaches_every_plane_and_nothing_is_negative(sea, solid):
    directions = np.random.default_rng(0).normal(size=(500, 3)) / np.ptp(solid.bounds, axis=0)
    levels = vc.percentiles(sea.iloc[:, :3], directions, solid.probability, estimator="states")
    widths = solid.support(directions) + solid.support(-directions)
    apart = (solid.support(directions) - levels) / widths
    assert apart.min() > -1e-3
    assert np.median(apart) < 0.02
    assert solid.validity.valid
    assert solid.vertices.min() >= 0
    assert solid.to_trimesh().is_volume


def test_a_largest_value_does_not_depend_on_the_other_columns(sea, solid):
    for options in (
        {"columns": "Hs,Tz"},
        {"columns": "Hs,U10"},
        {},
        {"columns": "Hs,surge", "space": "log"},
    ):
        other = vc.contour(sea, years=20, **options)
        assert other.validity.valid
        assert other.bounds[1, 0] == pytest.approx(solid.bounds[1, 0], rel=0.005)
        assert (other.bounds[0] < 0).tolist() == [name == "surge" for name in other.names]


def test_units_and_order_change_nothing(sea):
    solid = vc.contour(sea.iloc[:, :3].set_axis(list("bca"), axis=1), years=20)
    sizes = np.array([3.6, 1000, 1 / 60])
    other = vc.contour((sea[["U10", "Hs", "Tz"]] * sizes).set_axis(list("abc"), axis=1), years=20)
    directions = vc.even_directions(3, 100)
    assert other.support(directions[:, [2, 0, 1]] / sizes) == pytest.approx(
        solid.support(directions), abs=1e-3
    )


@pytest.mark.parametrize("columns", ["Hs,Tz", "Hs,Tz,U10"])
def test_longer_periods_nest(sea, columns):
    contours = vc.contour(sea, years=[50, 1, 45], columns=columns)
    assert contours[0].contains(contours[2]).all()
    assert contours[2].contains(contours[1]).all()


def test_the_top_has_the_range_of_periods_of_the_true_contour(sea, worldwide):
    def top_range(contour):
        cap = contour.to_shapely() & shapely.box(0.95 * contour.bounds[1, 0], 0, 99, 99)
        return cap.bounds[3] - cap.bounds[1]

    truth = vc.contour(worldwide, years=20, project="Hs,Tz")
    assert 0.6 < top_range(vc.contour(sea, years=20, columns="Hs,Tz")) / top_range(truth) < 1.6


class Lognormal:
    def __init__(self, count):
        self.names = tuple("abcde"[:count])
        self.factor = 0.2 * np.eye(count) + 0.1 * np.tri(count)

    def to_physical(self, z):
        return np.exp(1 + z @ self.factor.T)


@pytest.mark.parametrize(("count", "within"), [(2, 2e-3), (3, 6e-3), (4, 0.06)])
def test_a_lognormal_is_an_ellipsoid_in_logarithms(count, within, tmp_path):
    model, radius = Lognormal(count), stats.norm.isf(1e-4)
    built = vc.voronoi_contour(model, 1e-4, space="log")
    vc.save(built, tmp_path / "log.json")
    sphere = np.random.default_rng(0).normal(size=(3000, count))
    sphere *= radius / np.linalg.norm(sphere, axis=1, keepdims=True)
    for contour in (
        built,
        vc.load_contour(tmp_path / "log.json"),
        pickle.loads(pickle.dumps(built)),
    ):
        assert contour.contains(model.to_physical(0.999 * sphere)).all()
        assert not contour.contains(model.to_physical((1 + within) * sphere)).any()
        assert not contour.contains(np.zeros(count))[0]
        assert "logarithms" in str(contour)
    top = np.exp(1 + radius * np.linalg.norm(model.factor, axis=1))
    assert built.bounds[1] == pytest.approx(top, rel=1e-3)
    exact = np.exp(3 + radius * np.linalg.norm(model.factor[0] + 2 * model.factor[1]))
    assert vc.max_response(built, "a * b**2").value == pytest.approx(exact, rel=4 * within)
    assert vc.design_conditions(built, {"b": [np.e]}).a[0] < top[0]
    if count == 3:
        assert built.to_trimesh().is_volume
        cut = built.slice(c=np.e)
        z = np.linalg.solve(
            model.factor, np.log(np.c_[cut.vertices, [np.e] * len(cut.vertices)]).T - 1
        )
        assert np.linalg.norm(z, axis=0) == pytest.approx(radius, rel=within)
        assert "logarithms" in str(cut)


def test_logarithms_follow_a_curved_steep_side():
    """Steepness is bounded, so a structure that resonates at short periods sees low waves only."""
    rng = np.random.default_rng(0)
    height = 2 * rng.weibull(1.4, 60_000) + 0.1
    frame = pd.DataFrame(
        {"Hs": height, "Tz": 3.3 * np.sqrt(height) * (1 + rng.gamma(3, 0.08, 60_000))}
    )
    response = "Hs / (1 + ((Tz - 5) / 0.75)**2)"
    truth = np.quantile(frame.eval(response), 1 - 2e-4)
    plain, bent = (
        vc.max_response(vc.contour(frame, probability=2e-4, space=space), response).value / truth
        for space in ("linear", "log")
    )
    assert 1 <= bent < 1.2 < 1.4 < plain


def test_signed_variables_have_no_logarithm():
    with pytest.raises(vc.ContourError, match="none has a logarithm"):
        vc.contour("three-modes", probability=1e-3, space="log")


def steepness(states):
    height, period = states[:, 0], states[:, 1]
    return 2 * np.pi * height / (9.81 * period**2) / np.interp(period, (6, 12), (1 / 10, 1 / 15))


@pytest.mark.parametrize("space", ["linear", "log"])
@pytest.mark.parametrize("project", ["Hs,Tz", None])
def test_a_cut_takes_what_is_too_steep_and_no_more(worldwide, project, space):
    whole, cut = (
        vc.contour(worldwide, years=25, project=project, space=space, steepness_cut=asked)
        for asked in (False, True)
    )
    points = np.random.default_rng(0).uniform(*whole.bounds, (20_000, len(whole.names)))
    wanted = whole.contains(points) & (steepness(points) <= 1)
    assert (cut.contains(points) != wanted).sum() < 0.004 * wanted.sum()
    assert wanted.sum() < 0.99 * whole.contains(points).sum()
    assert steepness(cut.vertices).max() < 1.02
    assert "Cut at the limiting steepness" in str(cut)
    assert vc.validate(cut).ok


def test_a_cut_needs_a_height_and_a_period():
    with pytest.raises(vc.ContourError, match="needs Hs"):
        vc.contour("three-modes", probability=0.01, steepness_cut=True)


@pytest.mark.parametrize("space", ["linear", "log"])
def test_a_band_holds_its_contour_and_gives_the_intervals(sea, space):
    band = vc.contour(sea, years=20, columns="Hs,U10", confidence=0.9, space=space)
    inner, middle, outer = (
        each.support(oracles.circle(24)) for each in (band.inner, band.contour, band.outer)
    )
    assert (inner <= middle + 1e-3).all()
    assert (middle <= outer + 1e-3).all()
    assert band.outer.vertices.min() >= 0
    low, high = band.contour.provenance["intervals"]["limits"]["Hs"]
    assert (
        low < band.contour.bounds[1, 0] < high == pytest.approx(band.outer.bounds[1, 0], rel=0.01)
    )
    assert "90 % interval" in str(band)


@pytest.fixture(scope="module")
def cyclones():
    """A mild simulated sea with a few cyclones, whose highest states are at DNV's steepness."""
    rng, count = np.random.default_rng(0), 20 * 2922
    height = 0.3 + rng.weibull(1.4, count)
    for start, peak in zip(
        rng.integers(count - 20, size=40), 3 + rng.exponential(3.5, 40), strict=True
    ):
        height[start : start + 15] += peak * np.hanning(15)
    period = 3 * np.sqrt(height) * (1 + rng.gamma(2, 0.25 / (1 + height)))
    bearing = np.degrees(rng.vonmises(1, 2, count)) % 360
    times = pd.date_range("2000", periods=count, freq="3h").to_numpy()
    return vc.Record(np.c_[height, period, bearing], ("Hs", "Tz", "WaveDir"), (), times, 3)


@pytest.mark.filterwarnings("ignore::voronoicontour.ContourWarning")
def test_far_contours_are_no_steeper_than_the_record_and_a_cut_keeps_their_top(cyclones):
    high = cyclones.values[cyclones.values[:, 0] > np.quantile(cyclones.values[:, 0], 0.999)]
    near, far = vc.contour(cyclones, years=[50, 10_000], columns="Hs,Tz")
    assert far.bounds[1, 0] < 1.45 * near.bounds[1, 0]
    top = far.vertices[far.vertices[:, 0] > 0.9 * far.bounds[1, 0]]
    assert 1 < steepness(top).max() < 1.02 * steepness(high).max()
    for space in ("linear", "log"):
        cut = vc.contour(cyclones, years=50, columns="Hs,Tz", steepness_cut=True, space=space)
        assert cut.bounds[1, 0] == pytest.approx(near.bounds[1, 0], rel=2e-3)
        assert steepness(cut.vertices).max() < 1.02


def test_an_impossible_sea_is_warned_of(cyclones):
    with pytest.warns(vc.ContourWarning) as caught:
        vc.contour(cyclones, years=10_000, columns="Hs,Tz")
        vc.contour(vc.Record(cyclones.values[:, :2] * 2, ("Hs", "Tz"), state_hours=3), years=10_000)
    messages = [
        str(each.message) for each in caught if "35 m, which is impossible" in str(each.message)
    ]
    assert [each.split()[1] for each in messages] == ["confidence", "contour"]


@pytest.mark.filterwarnings("ignore::voronoicontour.ContourWarning")
def test_a_size_has_its_return_value_and_no_sector_exceeds_the_whole(cyclones):
    whole = vc.contour(cyclones, years=50, columns="Hs,Tz", confidence=0.95)
    turning = vc.contour(cyclones, years=50, columns="Hs,WaveDir")
    assert np.hypot(*turning.vertices.T).max() == pytest.approx(
        whole.contour.bounds[1, 0], rel=0.005
    )
    sectors = vc.contour(cyclones, years=50, by="sector", sectors=4, confidence=0.95)
    for band in sectors.values():
        for own, limit in ((band.contour, whole.contour), (band.outer, whole.outer)):
            assert (
                own.support(oracles.circle(24)) < limit.support(oracles.circle(24)) + 1e-6
            ).all()
        assert (
            band.contour.provenance["intervals"]["limits"]["Hs"][1]
            <= whole.outer.bounds[1, 0] * 1.001
        )


def test_a_slice_above_three_variables_is_that_of_the_exact_contour(sea, tmp_path):
    """The reach of a slice along v is the least of C(v + w) - w·a over the fixed variables' w."""
    record = vc.Record(sea.to_numpy(), tuple(sea), times=sea.index.to_numpy(), state_hours=3)
    contour, at = vc.contour(record, years=20), np.array([16.0, 0.7])
    vc.save(contour, tmp_path / "four.json")
    sizes, leans = np.ptp(contour.bounds, axis=0), np.mgrid[-2:2:31j, -2:2:31j].reshape(2, -1).T
    along = oracles.circle(6) / sizes[:2]
    normals = np.array([np.r_[v, w / sizes[2:]] for v in along for w in leans])
    levels = vc.percentiles(record, normals, contour.probability, estimator="states")
    exact = (levels - normals[:, 2:] @ at).reshape(len(along), -1).min(axis=1)
    for each in (contour, vc.load_contour(tmp_path / "four.json")):
        assert each.slice(U10=at[0], surge=at[1]).support(along) == pytest.approx(exact, abs=0.005)
        assert vc.design_conditions(each).Hs.max() == pytest.approx(contour.bounds[1, 0], rel=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"events": "storms", "tail": "model"}, "`autocorrelation`"),
        ({"events": "states", "tail": "peaks"}, "does not go with storm peaks"),
        ({"events": "storms", "years": 0.1}, "run together"),
        ({"events": "hours"}, "Choose from"),
    ],
)
def test_events_that_a_route_does_not_count_are_refused(sea, options, message):
    with pytest.raises(vc.ContourError, match=message):
        vc.contour(sea, **{"years": 20, "columns": "Hs,Tz"} | options)


def test_anyones_contour_can_be_judged_by_storms(cli, sea):
    sea[["Hs", "Tz"]].to_csv("sea.csv", index_label="time")
    cli("contour", "sea.csv", "--years", 1, "--events", "storms", "-o", "c.csv", "-o", "c.json")
    words = ("check", "c.csv", "--data", "sea.csv", "--years", 1, "--json")
    found = cli(*words, "--events", "storms").json
    assert found["events"] == "storms"
    assert found["data"]["tail"][0]["years"] == pytest.approx(1, rel=0.02)
    assert "built to count storms" in cli("check", "c.json", "--events", "states", status=2).stderr
