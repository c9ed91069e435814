import numpy as np
import oracles
import pytest
from scipy import special

import voronoicontour as vc


def assert_honest(exceedance, model, directions, probability, tolerance):
    """The planes hold p to the tolerance, and the true ones lie within the stated error."""
    offsets, errors = vc.percentiles(model, directions, probability, return_error=True)
    assert exceedance(directions, offsets) == pytest.approx(probability, rel=tolerance, abs=0)
    assert (exceedance(directions, offsets - errors) >= probability).all()
    assert (exceedance(directions, offsets + errors) <= probability).all()


def test_recomputed_values_in_2d(shetland, p25):
    expected = [15.50555, 23.01101, 20.99229, 13.32389, -0.70137, -2.53241, -2.71848, -0.29535]
    assert vc.percentiles(shetland, oracles.circle(8), p25) == pytest.approx(expected, abs=0.001)


def test_recomputed_values_in_3d(worldwide, p25):
    directions = np.array([[1, 1, 1], [1, -1, 0], [2, -1, -1], [-1, 0, 1]])
    found = vc.percentiles(worldwide, directions, p25) / np.linalg.norm(directions, axis=1)
    assert found == pytest.approx([34.600, 2.680, 0.423, 15.635], abs=0.01)


@pytest.mark.parametrize("probability", [0.3, 1e-2, 1e-5, 1e-9])
@pytest.mark.parametrize(
    "name", ["vanem-2012", "west-africa-swell", "nw-australia-total", "nw-australia-wind"]
)
def test_sea_states(name, probability):
    directions = np.vstack([oracles.random_directions(60, 2) * [3, 1], [[1, 0], [-1, 0]]])

    def exceedance(u, c):
        return oracles.sea_state_exceedance(oracles.SEA_STATES[name], u, c)

    assert_honest(exceedance, vc.load_model(name), directions, probability, 1e-3)


@pytest.mark.parametrize("probability", [0.3, 1e-5, 1e-9])
def test_three_dimensions(worldwide, probability):
    assert_honest(
        oracles.worldwide_exceedance, worldwide, oracles.random_directions(40, 3), probability, 5e-3
    )


@pytest.mark.parametrize("dimension", [4, 5])
def test_four_and_five_dimensions(dimension, tmp_path, cli):
    (tmp_path / "m.toml").write_text(
        cli("models", "worldwide-3d").stdout + oracles.extended_model_text(dimension)
    )
    directions = oracles.random_directions(12, dimension) * [2, 1, 0.5, 3, 3][:dimension]
    assert_honest(oracles.extended_exceedance, vc.load_model("m.toml"), directions, 1e-5, 0.02)


@pytest.mark.parametrize("probability", [0.3, 0.15, 1e-3, 1e-9])
@pytest.mark.parametrize(
    "mixture",
    [
        oracles.THREE_MODES,
        ([0.98, 0.02], np.array([[0, 0], [30, 9]]), np.array([np.eye(2), 0.2 * np.eye(2)])),
    ],
    ids=["three-modes", "distant"],
)
def test_mixtures(mixture, probability):
    def exceedance(u, c):
        return oracles.mixture_exceedance(*mixture, u, c)

    assert_honest(
        exceedance,
        vc.GaussianMixture(*mixture),
        oracles.random_directions(40, 2),
        probability,
        1e-3,
    )


@pytest.mark.parametrize("probability", [0.3, 1e-3, 1e-7])
def test_a_square_of_bounded_variables(probability):
    model = vc.HierarchicalModel([vc.Variable(name, "uniform") for name in "xy"])
    directions = np.array([[1, 1], [1, 0.9], [0.7, 1]])

    def corner(u, c):
        return (u.sum(axis=1) - c) ** 2 / (2 * u.prod(axis=1))

    assert_honest(corner, model, directions, probability, 1e-3)


class Banana:
    """A user's own class, whose rays turn back and whose directions have two design points."""

    names, units, state_hours = ("x", "y"), ("", ""), None

    def to_physical(self, z):
        return np.column_stack([z[:, 0], z[:, 1] + 0.8 * z[:, 0] ** 2])


@pytest.mark.parametrize("probability", [0.2, 1e-4, 1e-9])
def test_non_monotone_rays_of_a_users_class(probability):
    z, weights = oracles.normal_nodes(20_001)

    def exceedance(directions, offsets):
        a, b = directions.T[..., None]
        return special.ndtr((a * z + 0.8 * b * z**2 - offsets[:, None]) / np.abs(b)) @ weights

    assert_honest(exceedance, Banana(), oracles.random_directions(40, 2), probability, 1e-3)


def test_several_probabilities_share_one_set_of_tables():
    class Counting(Banana):
        rows = 0

        def to_physical(self, z):
            self.rows += len(z)
            return super().to_physical(z)

    together, alone = Counting(), Counting()
    contours = vc.voronoi_contour(together, [1e-4, 1e-6, 1e-5])
    single = vc.voronoi_contour(alone, 1e-6)
    assert [contour.probability for contour in contours] == [1e-4, 1e-6, 1e-5]
    assert contours[1].vertices == pytest.approx(single.vertices)
    assert together.rows < 1.5 * alone.rows


def test_a_class_that_loses_the_tail_is_refused():
    class Naive(Banana):
        def to_physical(self, z):
            return np.where(z > 5, np.inf, z)

    with pytest.raises(vc.ContourError, match="must stay finite in the far tails"):
        vc.voronoi_contour(Naive(), 1e-6)
