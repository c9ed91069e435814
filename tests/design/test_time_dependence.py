import numpy as np
import pandas as pd
import pytest
from scipy import special

import voronoicontour as vc


def timed(states, model):
    times = pd.date_range("2000", periods=len(states), freq="3h")
    return pd.DataFrame(states, columns=model.names, index=times)


def test_huseby_2023(shetland):
    once = vc.adjust_for_autocorrelation(shetland, 2.74e-4, 0.95, state_hours=24, iterate=False)
    assert once.before.years.min() == pytest.approx(21.7, rel=0.02)
    assert once.probability == pytest.approx(5.94e-4, rel=0.02)
    assert once.after.years.min() == pytest.approx(10.4, rel=0.02)
    iterated = vc.adjust_for_autocorrelation(shetland, 2.74e-4, 0.95, state_hours=24)
    assert iterated.after.states.min() == pytest.approx(1 / 2.74e-4, rel=0.003)
    assert iterated.contour.volume < once.contour.volume
    assert "Adjusted for time dependence" in str(iterated.contour)


@pytest.mark.parametrize("rho", [[0.9, 0.3], [0.95, -0.5, 0.6]])
def test_transitions_of_a_gaussian_match_owens_t(rho):
    n, p = len(rho), 1e-3
    model = vc.GaussianMixture([1], [np.zeros(n)], [np.eye(n)])
    found = vc.return_periods(model, p, rho, directions=20)
    along = found.directions**2 @ rho
    entering = 2 * special.owens_t(-special.ndtri(p), np.sqrt((1 - along) / (1 + along)))
    assert found.p01 == pytest.approx(entering / (1 - p), rel=0.03)
    assert np.abs(found.p01 * (1 - p) / entering - 1).max() < 5 * found.errors.max()


def test_the_papers_estimator_agrees_and_is_noisier(shetland):
    pairs, series = (
        vc.return_periods(shetland, 1e-3, 0.95, directions=24, estimator=name, samples=samples)
        for name, samples in (("pairs", None), ("series", 8_000_000))
    )
    assert series.states == pytest.approx(pairs.states, rel=0.07)
    assert series.states.mean() == pytest.approx(pairs.states.mean(), rel=0.02)
    assert pairs.errors.mean() < series.errors.mean() / 2


def test_no_autocorrelation_changes_nothing(shetland, contour_2d, p25):
    adjusted = vc.adjust_for_autocorrelation(shetland, p25, 0)
    assert adjusted.probability == p25
    assert np.array_equal(adjusted.contour.vertices, contour_2d.vertices)
    assert vc.return_periods(shetland, p25, 1e-9, directions=8).years == pytest.approx(25, rel=1e-3)


def test_rho_is_recovered_across_gaps(worldwide, recwarn):
    frame = timed(vc.simulate_series(worldwide, 60_000, [0.95, 0.8, 0.4]), worldwide)
    gappy = frame[np.random.default_rng(0).random(len(frame)) < 0.6]
    rho = vc.estimate_autocorrelation(gappy, worldwide)
    assert rho == pytest.approx([0.95, 0.8, 0.4], abs=0.015)
    assert not recwarn.list


def test_a_process_with_long_memory_draws_a_warning(shetland):
    normal = vc.GaussianMixture([1], [[0, 0]], [np.eye(2)])
    slow = vc.simulate_series(normal, 30_000, 0.995, seed=1)
    z = (slow + vc.simulate_series(normal, 30_000, 0.5, seed=2)) / 2**0.5
    with pytest.warns(vc.ContourWarning, match=r"AR\(1\) describes \w+ badly"):
        vc.estimate_autocorrelation(timed(shetland.to_physical(z), shetland), shetland)


def test_bad_input(shetland):
    for rho in (1, -1, [0.5, 1.2]):
        with pytest.raises(vc.ContourError, match="between -1 and 1"):
            vc.return_periods(shetland, 1e-3, rho)
    with pytest.raises(vc.ContourError, match="one for each of the 2"):
        vc.simulate_series(shetland, 10, [0.1, 0.2, 0.3])
    with pytest.raises(vc.ContourError, match="time step is 24 hours, but a state lasts 3"):
        vc.adjust_for_autocorrelation(shetland, 1e-3, 0.9, step_hours=24)
    with pytest.raises(vc.ContourError, match="time step is 6 hours"):
        vc.estimate_autocorrelation(timed(shetland.sample(5844), shetland)[::2], shetland)
