"""Planning a simulator's runs, with simulated responses whose truth is summed here."""

import sys

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import voronoicontour as vc
from voronoicontour.design.runs.maxima import Gev, sampling_errors, state_moments
from voronoicontour.design.runs.states import sample_model
from voronoicontour.errors import collect_warnings

pytest.importorskip("sklearn")
YEARS = 20


@pytest.fixture(scope="module")
def table():
    """Simulated hours in cells of Hs and Tp; some cells are steeper than DNV's limit."""
    hs, tp = (each.ravel() for each in np.meshgrid(np.arange(0.25, 16, 0.5), np.arange(2.5, 22)))
    density = stats.weibull_min(1.4, scale=2.2).pdf(hs)
    density *= stats.lognorm(0.12, scale=4 + 3.7 * hs**0.5).pdf(tp)
    cells = pd.DataFrame({"hs": hs, "tp": tp, "hours": np.round(1e10 * density)})
    return cells[cells.hours > 0].reset_index(drop=True)


def block(hs, tp):
    """The distribution of the largest load in five minutes."""
    size = 5 + hs * (1 + 3 * np.exp(-(((tp - 12) / 3) ** 2)))
    return stats.genextreme(0.05, size, 0.1 * size)


def simulate(states, rows, rng):
    results = states.loc[np.repeat(states.index, rows)]
    return results.assign(load=block(*results.to_numpy().T).rvs(random_state=rng))


def truth(table, blocks):
    def excess(level):
        exceeds = 1 - block(table.hs, table.tp).cdf(level) ** blocks
        return np.average(exceeds, weights=table.hours) - 1 / (YEARS * 8766)

    return optimize.brentq(excess, 1, 500)


def study(table, run, counts, **options):
    results = None
    with collect_warnings() as warnings:
        for count in (*counts, 0):
            warnings.clear()
            plan = vc.plan_runs(table, years=YEARS, next=count, results=results, **options)
            results = pd.concat([results, run(plan.next)]) if count else results
    return plan, results, " ".join(warnings)


@pytest.fixture(scope="module")
def finished(table):
    rng = np.random.default_rng(0)
    return study(table, lambda states: simulate(states, 36, rng), (15, 15, 15), block_minutes=5)


def steepness_over_limit(hs, tp):
    return 2 * np.pi * hs / (9.81 * tp**2) / np.interp(tp, [8, 15], [1 / 15, 1 / 25])


@pytest.mark.parametrize("shape", [-0.2, 0.0, 0.15])
def test_l_moments_give_back_the_distribution(shape):
    true = stats.genextreme(-shape, 10, 2)
    sample = true.ppf((np.arange(200_000) + 0.5) / 200_000)
    found = state_moments(np.zeros((len(sample), 2)), sample[::-1])
    gev = Gev.of_moments(found.mean, found.l_scale, found.l_skewness)
    assert gev.exceedance(true.isf(1e-4), 12) == pytest.approx(1 - (1 - 1e-4) ** 12, rel=0.02)


def test_the_l_scale_of_two_maxima_errs_as_half_a_logistic():
    density, unit = stats.halflogistic(), 2 * np.log(2)
    mean = density.expect(lambda x: np.log(x / unit))
    variance = density.expect(lambda x: (np.log(x / unit) - mean) ** 2)
    assert sampling_errors(np.array([2]))[:2, 0] == pytest.approx([mean, variance], rel=0.03)


def test_a_models_weighted_states_have_its_tail(gaussian):
    model = gaussian(3)
    values, weights = sample_model(model, 1e-6)
    plain = model.sample(400_000)[:, 1]
    beyond = values[:, 1] > plain.mean() + 4.5 * plain.std()
    assert weights[beyond].sum() == pytest.approx(stats.norm.sf(4.5), rel=0.1)


def test_runs_find_the_long_term_response(table, finished):
    plan, results, warnings = finished
    true = truth(table, 12)
    assert plan.long_term == pytest.approx(true, rel=0.05)
    assert 0.85 * true < plan.interval[0] < true < plan.interval[1] < 1.15 * true
    assert not warnings
    assert (steepness_over_limit(table.hs, table.tp) > 1).any()
    assert (steepness_over_limit(results.hs, results.tp) <= 1).all()


def test_the_results_and_the_seed_are_all_the_state(table, finished):
    options = {"years": YEARS, "block_minutes": 5, "next": 5}
    one = vc.plan_runs(table, results=finished[1], **options)
    other = vc.plan_runs(table, results=finished[1].iloc[::-1, ::-1], **options)
    assert one.to_json() == other.to_json()
    assert one.long_term == finished[0].long_term


def test_results_may_be_of_any_states_and_any_sign(table):
    hs, tp = np.meshgrid(np.linspace(1.1, 13.3, 7), np.linspace(6.2, 17.9, 8))
    states = pd.DataFrame({"Hs (m)": hs.ravel(), "Tp": tp.ravel()})
    results = simulate(states, 60, np.random.default_rng(2))
    results["load"] -= 20
    plan = vc.plan_runs(table, years=YEARS, results=results, block_minutes=5)
    assert plan.interval[0] < truth(table, 12) - 20 < plan.interval[1]
    assert plan.long_term + 20 == pytest.approx(truth(table, 12), rel=0.1)


def test_one_maximum_a_run_with_seeds_says_what_it_cannot_tell(table):
    rng = np.random.default_rng(3)
    plan, _, warnings = study(table, lambda states: simulate(states, 5, rng), (12, 8))
    assert plan.interval[0] < truth(table, 1) < plan.interval[1]
    assert plan.long_term == pytest.approx(truth(table, 1), rel=0.12)
    assert "cannot tell the shape" in warnings


def test_a_deterministic_response(shetland):
    def load(states):
        return states[:, 0] / np.hypot(1 - (9 / states[:, 1]) ** 2, 0.5)

    plan, results, warnings = study(
        shetland, lambda s: s.assign(load=load(s.to_numpy())), (15, 10, 10)
    )
    true = vc.long_term_response(shetland, load, vc.exceedance_probability(YEARS, 3))
    assert plan.long_term == pytest.approx(true, rel=0.01)
    assert plan.interval[0] < true < plan.interval[1]
    assert plan.interval == pytest.approx((true, true), rel=0.02)
    assert not results.duplicated().any()
    assert "taken to have none" in warnings


def test_failed_runs_are_left_out_and_named(cli, table, finished):
    table.to_csv("site.csv", index=False)
    finished[1].assign(seed=1).to_csv("results.csv", index=False)
    with open("results.csv", "a") as stream:
        stream.write("3.1,9.1,,1\n4.1,9.2,crashed,1\n5.1,9.3,-9999,1\n6.1,9.4,inf,1\n")
    options = "--years", YEARS, "--results", "results.csv", "--block-minutes", 5, "--next", 4
    done = cli("runs", "site.csv", *options, "-o", "next.csv", "-o", "runs.png", "--json")
    assert done.json["long_term"] == pytest.approx(finished[0].long_term)
    assert done.json["interval"] == pytest.approx(finished[0].interval)
    assert [each["hs"] for each in done.json["failed"]] == [3.1, 4.1, 5.1, 6.1]
    assert "hs = 4.1 m, tp = 9.2 s" in done.stderr
    assert pd.read_csv("next.csv").to_dict("records") == done.json["next"]
    assert (
        "would be overwritten"
        in cli("runs", "site.csv", *options, "-o", "results.csv", status=2).stderr
    )


def test_doubtful_inputs_are_warned_of(table, finished):
    results = finished[1].reset_index(drop=True)
    results.loc[0, "load"] *= 50
    short = table.assign(hours=table.hours // 100_000)
    with collect_warnings() as warnings:
        vc.plan_runs(short, years=YEARS, results=results, next=0)
        assert vc.plan_runs(table, years=YEARS, results=results[:40]).long_term is None
    for words in ("rarest state", "--block-minutes", "far from that state", "estimate needs 4"):
        assert words in " ".join(warnings)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda r: r.drop(columns="tp"), {}, "'tp' is not one of"),
        (lambda r: r.drop(columns="load"), {}, "only the states"),
        (lambda r: r.assign(pitch=1), {}, "one of load, pitch"),
        (lambda r: r, {"response": "lode"}, "Did you mean 'load'"),
        (lambda r: r.assign(hs=-1.0), {}, "not a valid value for a sea state"),
        (lambda r: r.rename(columns={"hs": "hs (ft)"}), {}, "'ft'"),
        (lambda r: r, {"block_minutes": 0}, "above zero"),
        (lambda r: None, {"response": "load"}, "names a column"),
    ],
)
def test_bad_results_are_refused(table, finished, change, options, message):
    with pytest.raises(vc.ContourError, match=message):
        vc.plan_runs(table, years=YEARS, results=change(finished[1]), **options)


def test_only_results_need_the_extra(table, finished, monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn", None)
    assert len(vc.plan_runs(table, years=YEARS, next=7).next) == 7
    with pytest.raises(vc.ContourError, match="'runs' extra"):
        vc.plan_runs(table, years=YEARS, results=finished[1])


def test_a_record_and_its_saved_contour_give_the_records_own_response(cli, buoy_file):
    reading = "--columns", "hs,tz,u10", "--hub-height", 100, "--from", 2002, "--years", 5
    cli("runs", buoy_file, *reading, "--next", 40, "-o", "first.csv", "-o", "first.png")
    first = pd.read_csv("first.csv")
    assert list(first) == ["Hs", "Tz", "Uhub"]
    assert (first >= 0).all(axis=None)
    assert (2 * np.pi * first.Hs / (9.81 * first.Tz**2) <= 0.1).all()
    first.assign(load=first.Hs + first.Uhub / 5).to_csv("results.csv", index=False)
    cli("contour", buoy_file, *reading, "-o", "site.json")
    true = cli("response", "site.json", "Hs + Uhub / 5", "--json").json["long_term"]
    for source in ([buoy_file, *reading], ["site.json", "--years", 5]):
        found = cli("runs", *source, "--results", "results.csv", "--json").json
        assert found["long_term"] == pytest.approx(true, rel=0.02)


def test_a_direction_is_proposed_as_a_bearing(buoy):
    bearings = np.degrees(np.random.default_rng(0).vonmises(0, 2, len(buoy))) % 360
    record = buoy[["Hs", "Tz"]].assign(WaveDir=bearings)

    def load(states):
        return states.assign(load=states.Hs * (2 + np.cos(np.radians(states.WaveDir))))

    plan, results, _ = study(record, load, (25, 15))
    assert results.WaveDir.between(0, 360).all()
    with collect_warnings():
        top = vc.long_term_response(record[["Hs", "Tz"]], "3 * Hs", 3 / (YEARS * 8766))
    assert 0.85 * top < plan.long_term < 1.02 * top


def test_a_contour_gives_its_model_but_a_slice_is_refused(cli, contour_3d, worldwide):
    assert vc.plan_runs(contour_3d, years=25).next.equals(vc.plan_runs(worldwide, years=25).next)
    cli("contour", "worldwide-3d", "--years", 1, "--slice", "U10=15", "-o", "slice.json")
    assert "slice" in cli("runs", "slice.json", "--years", 1, status=2).stderr


def test_a_counted_table_gives_every_variable_under_its_own_name(cli, table):
    windy = pd.concat([table.assign(wind_hub=speed) for speed in (5.0, 15.0, 25.0)])
    windy[["wind_hub", "hs", "tp", "hours"]].to_csv("site.csv", index=False)
    cli("runs", "site.csv", "--years", YEARS, "-o", "next.csv")
    proposed = pd.read_csv("next.csv")
    assert list(proposed) == ["wind_hub", "hs", "tp"]
    assert len(proposed.drop_duplicates().merge(windy)) == 20


def test_one_repeated_state_does_not_set_the_scatter_of_all(table):
    results = simulate(vc.plan_runs(table, years=YEARS, next=60).next, 1, np.random.default_rng(4))
    results = pd.concat([results, results[:1].assign(load=1.6 * results.load.iloc[0])])
    with pytest.warns(vc.ContourWarning, match="taken as short-term variability"):
        plan = vc.plan_runs(table, years=YEARS, results=results, next=0)
    assert plan.long_term == pytest.approx(truth(table, 1), rel=0.2)


def replan(table, results, count=0):
    with collect_warnings() as warnings:
        plan = vc.plan_runs(table, years=YEARS, results=results, block_minutes=5, next=count)
    return plan, " ".join(warnings)


@pytest.mark.parametrize("tie", [lambda y: 3 * np.round(y / 3), lambda y: np.maximum(y, 15)])
def test_ties_in_calm_states_leave_the_answer(table, finished, tie):
    plan, warnings = replan(table, finished[1].assign(load=tie(finished[1].load)))
    assert plan.long_term == pytest.approx(truth(table, 12), rel=0.08)
    assert "Many maxima are equal" in warnings
    assert "counted once" not in warnings


@pytest.mark.parametrize(
    ("tie", "message"),
    [(lambda y: np.minimum(y, 40), "stop at 40"), (lambda y: np.maximum(y - 55, 0), "threshold")],
)
def test_ties_that_hide_the_tail_are_refused(table, finished, tie, message):
    with pytest.raises(vc.ContourError, match=message):
        replan(table, finished[1].assign(load=tie(finished[1].load)))


@pytest.mark.parametrize(("factor", "runs"), [(10, 1), (0, 1), (5, 2)])
def test_a_state_far_from_its_neighbours_is_named(table, finished, factor, runs):
    results = finished[1].reset_index(drop=True)
    spoilt = results[["hs", "tp"]].drop_duplicates().tail(runs)
    rows = results.set_index(["hs", "tp"]).index.isin(list(spoilt.itertuples(index=False)))
    warnings = replan(table, results.assign(load=results.load * np.where(rows, factor, 1)))[1]
    assert warnings.count("(mean ") == runs
    for hs, tp in spoilt.to_numpy():
        assert f"hs = {hs:g} m, tp = {tp:g} s (mean" in warnings
    without = float(warnings.split("the answer is ")[1].split()[0])
    assert without == pytest.approx(replan(table, results[~rows])[0].long_term, rel=0.01)


def test_the_interval_of_a_cubic_response_covers_that_of_its_root(table, finished):
    results = finished[1].copy()
    peaks = np.random.default_rng(6).rayleigh(size=(len(results), 100))
    results["load"] = block(results.hs, results.tp).mean() * peaks.max(axis=1)
    root, quiet = replan(table, results)
    cube, warnings = replan(table, results.assign(load=results.load**3))
    assert not quiet
    assert float(warnings.split("the power ")[1].split()[0]) == pytest.approx(1 / 3, abs=0.15)
    assert cube.interval[0] == pytest.approx(root.interval[0] ** 3, rel=0.03)
    assert cube.interval[0] < cube.long_term < cube.interval[1]


def test_copied_rows_count_once(table, finished):
    plan, warnings = replan(table, pd.concat([finished[1], finished[1][:360]]))
    assert plan.interval == finished[0].interval
    assert "360 rows repeat" in warnings
    single = finished[1].groupby(["hs", "tp"], as_index=False).first()
    assert "same seed" in replan(table, pd.concat([single, single]))[1]


def test_states_proposed_again_ask_for_new_seeds(table, finished):
    plan = replan(table, finished[1], 20)[0]
    again = len(plan.next.merge(finished[1][["hs", "tp"]].drop_duplicates()))
    assert f"{again} of the next states have been run" in plan.notes[-1]


@pytest.mark.parametrize("decimals", [0, 1])
def test_a_failed_state_that_was_rounded_is_not_proposed_again(shetland, decimals):
    first = vc.plan_runs(shetland, years=YEARS, next=20).next
    results = simulate(first, 20, np.random.default_rng(5))
    failed = replan(shetland, results, 10)[0].next.round(decimals)
    plan = replan(shetland, pd.concat([results, failed.assign(load=np.nan)]), 30)[0]
    assert plan.next.round(decimals).merge(failed).empty
