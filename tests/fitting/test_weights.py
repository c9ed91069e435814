"""A row that stands for several states counts as that many rows."""

import numpy as np
import pandas as pd
import pytest

import voronoicontour as vc
from voronoicontour.fitting.diagnostics import compare
from voronoicontour.fitting.fit import fit_record, refit

pytestmark = pytest.mark.filterwarnings("ignore::voronoicontour.ContourWarning")


@pytest.mark.parametrize(
    ("names", "structure", "method"),
    [
        (("Hs", "Tz"), "hs-period", "tail"),
        (("Hs", "Tz"), "hs-period", "moments"),
        (("Hs", "Tz"), "dnv", "mle"),
        (("Hs", "Tz"), "pca", None),
        (("Hs", "U10"), "wind-hs", "tail"),
    ],
)
def test_whole_weights_are_repeated_rows(worldwide, names, structure, method):
    values = worldwide.sample(3000)[:, [worldwide.names.index(name) for name in names]]
    counts = np.random.default_rng(0).poisson(values[:, 0] / 3)
    record = vc.Record(values, names)
    plain = fit_record(record, structure, method)
    weighted = refit(record, plain.structure, weights=counts).model
    repeated = refit(vc.Record(np.repeat(values, counts, axis=0), names), plain.structure).model
    z = [[4, 0], [2, 3], [0, -3]]
    # The likelihood has a flat valley, in which rounding decides where the search stops.
    tolerance = 5e-3 if method == "mle" else 2e-3
    assert weighted.to_physical(z) == pytest.approx(repeated.to_physical(z), rel=tolerance)
    assert weighted.to_physical(z) != pytest.approx(plain.model.to_physical(z), rel=0.05)


def test_rows_count_by_their_duration(shetland):
    # A rough spell reported every third hour, then a calm one of that length every hour.
    rough, calm = shetland.sample(4800, seed=1), shetland.sample(14_400, seed=2) * [0.5, 0.7]
    hours = np.r_[3 * np.arange(4800), 14_400 + np.arange(14_400)]
    times = np.datetime64("2001-01-01T00") + hours.astype("timedelta64[h]")
    record = vc.Record(np.vstack([rough, calm]), ("Hs", "Tz"), times=times, state_hours=1)
    even = pd.DataFrame(np.vstack([np.repeat(rough, 3, axis=0), calm]), columns=["Hs", "Tz"])
    model, z = vc.fit_model(record), [[4, 0], [0, 0], [0, 3]]
    assert model.to_physical(z) == pytest.approx(vc.fit_model(even).to_physical(z), rel=0.005)

    found, wanted = compare(model, record, ("", "")), vc.diagnose(model, even)
    assert (found.outside, found.expected) == (wanted.outside, wanted.expected)
    assert found.quantiles[0].observed == pytest.approx(wanted.quantiles[0].observed)
    assert found.dependence[0].binned == pytest.approx(wanted.dependence[0].binned, rel=0.01)


@pytest.mark.parametrize("weights", [np.ones(5), -np.ones(300), np.zeros(300), [np.nan] * 300])
def test_bad_weights(shetland, weights):
    record = vc.Record(shetland.sample(300), ("Hs", "Tz"))
    with pytest.raises(vc.ContourError, match="weight"):
        refit(record, fit_record(record).structure, weights=weights)
