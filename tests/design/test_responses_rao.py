"""RAOs: simulated files in each layout, and spectra integrated independently."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import voronoicontour as vc

OMEGA, HEADINGS = np.arange(5, 401) / 100, np.arange(0, 360, 15.0)


def amplitude(omega, heading):
    """A damped roll, which differs from side to side and from bow to stern."""
    angle = np.radians(heading)
    lobes = 1 + 0.5 * np.sin(angle) + 0.3 * np.cos(angle)
    return lobes * omega**2 / np.hypot(0.25 - omega**2, 0.1 * omega)


def long_table(headings=HEADINGS, omega=OMEGA):
    w, h = (x.ravel() for x in np.meshgrid(omega, headings))
    return pd.DataFrame({"omega": w, "heading": h, "amplitude": amplitude(w, h)})


def hydrostar(speed=0):
    head = [
        f"#     Forward speed :   {speed}  m/s",
        "#UNIT       :  deg/m",
        f"#NBHEADING  {len(HEADINGS)}",
        "#HEADING  " + "  ".join(map(str, HEADINGS)),
        "#---w(r/s)------",
    ]
    rows = [" ".join(map(str, [w, *amplitude(w, HEADINGS), *-HEADINGS])) for w in OMEGA]
    return "\n".join([*head, *rows, "#ENDFILE"])


def peaks(hs, tp, heading, gamma, power=None, speed=0):
    """Return the response's deviation, and its peaks in three hours."""
    w = np.linspace(0.05, 40, 40_000)
    x = w * tp / (2 * np.pi)
    sea = x**-5 * np.exp(-1.25 * x**-4)
    sea *= gamma ** np.exp(-((x - 1) ** 2) / (2 * np.where(x < 1, 0.07, 0.09) ** 2))
    sea *= hs**2 / 16 / sea.sum() * (w <= OMEGA[-1])
    offsets = np.arange(-85, 90, 10) if power else np.zeros(1)
    shares = np.cos(np.radians(offsets)) ** (power or 0)
    angles = heading + offsets[:, None]
    energy = shares[:, None] / shares.sum() * amplitude(w, angles) ** 2 * sea
    met = w - w**2 * speed * np.cos(np.radians(angles)) / 9.81
    return energy.sum() ** 0.5, 10800 / (2 * np.pi) * (
        (energy * met**2).sum() / energy.sum()
    ) ** 0.5


def level_in(state, names, rao, **options):
    """The level that one state, of many alike, exceeds with a probability of 0.4."""
    sea = vc.Record([state] * 50, names, state_hours=3, weights=np.ones(50), **options)
    return vc.long_term_response(sea, rao, 0.4)


def rayleigh(deviation, count):
    return deviation * np.sqrt(-2 * np.log(1 - 0.6 ** (1 / count)))


@pytest.mark.parametrize(
    ("gamma", "power", "speed"), [(1, None, 0), (3.3, 2, 0), (None, None, 0), (2, None, 8)]
)
def test_the_spectrum_spreading_and_speed(tmp_path, gamma, power, speed):
    (path := tmp_path / "roll.rao").write_text(hydrostar(speed))
    rao = vc.load_rao(path, heading=135, gamma=gamma, spreading=power)
    exact = peaks(8, 12, 135, gamma or np.exp(5.75 - 1.15 * 12 / 8**0.5), power, speed)
    assert level_in([8, 12], ("Hs", "Tp"), rao) == pytest.approx(rayleigh(*exact), rel=3e-3)
    assert rao.unit == "deg"


def test_a_vessel_heading_with_a_wave_direction():
    rao = vc.load_rao(long_table(), heading=30, gamma=1)
    # With the bow to 30°, waves from 75° come from the starboard bow.
    exact = pytest.approx(rayleigh(*peaks(8, 12, 135, 1)), rel=3e-3)
    north, east = 8 * np.cos(np.radians(75)), 8 * np.sin(np.radians(75))
    assert level_in([north, east, 12], ("Hx", "Hy", "Tp"), rao) == exact
    names = "Hs", "Tp", "WaveDir"
    assert level_in([8, 12, 255], names, rao, senses=(None, None, "to")) == exact


def test_every_layout_gives_the_same_table(tmp_path):
    long = long_table()
    wide = long.pivot(index="omega", columns="heading", values="amplitude")
    in_hertz = long.assign(omega=long.omega / (2 * np.pi), heading=np.radians(long.heading))
    several = pd.concat(
        [
            long.assign(dof="roll", speed=0),
            long.assign(dof="roll", speed=5, amplitude=1),
            long.assign(dof="yaw", speed=0),
        ]
    )
    by_period = wide.set_axis(pd.Index(2 * np.pi / OMEGA, name="Period [s]"))
    texts = [
        (long.assign(phase=-3).to_csv(), {}),
        (long.to_csv(sep=";", decimal=",", index=False), {}),
        ("# a barge\n# " + long.to_csv(sep=" ", index=False), {}),
        (wide.to_csv(sep="\t"), {}),
        (wide.T.to_csv(), {"units": "rad/s"}),
        (by_period.rename(columns="RAO_{:g}deg".format).to_csv(), {}),
        (in_hertz.to_csv(index=False, header=["f (Hz)", "dir (rad)", "RAO (deg/m)"]), {}),
        (in_hertz.to_csv(index=False, header=["frequency", "dir", "roll"]), {"units": "Hz,rad"}),
        (several.to_csv(index=False), {"select": "roll,speed=0.0"}),
        (long.rename(columns={"amplitude": "roll"}).assign(yaw=1).to_csv(), {"select": "roll"}),
        (hydrostar(), {}),
    ]
    for text, options in texts:
        (path := tmp_path / "rao.txt").write_text(text)
        rao = vc.load_rao(path, **options)
        assert rao.frequencies == pytest.approx(OMEGA)
        assert rao.headings == pytest.approx(HEADINGS)
        assert np.allclose(rao.amplitudes, wide)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (long_table().rename(columns={"omega": "frequency"}), "Hz or rad/s"),
        (long_table(np.radians(HEADINGS)), "degrees or radians"),
        (long_table().iloc[1:], "each pair"),
        (long_table().assign(amplitude=-1), "never negative"),
        (long_table().replace(0.2, np.nan), "number is needed"),
        (pd.concat([long_table().assign(dof=dof) for dof in "ab"]), "each dof: a, b"),
        (pd.concat([long_table(), long_table().assign(amplitude=1)]), "several RAOs"),
        (pd.DataFrame({"a": [1, 2], "b": [3, 4]}), "no header"),
    ],
)
def test_a_doubtful_table_is_refused(table, message):
    with pytest.raises(vc.ContourError, match=message):
        vc.load_rao(table)


def small_table(axis="omega", **columns):
    return pd.DataFrame({axis: [0.5, 1.0, 2.0], **columns})


@pytest.mark.parametrize(
    "other", ["wave amplitude", "WaveAmp", "amplitude", "pitch RAO", "example", "alpha"]
)
def test_a_doubtful_amplitude_column_is_asked_for(other):
    table = small_table(**{other: [1, 1, 2], "roll": [3, 4, 5]})
    with pytest.raises(vc.ContourError, match="Which is it"):
        vc.load_rao(table)
    assert vc.load_rao(table, select="roll").amplitudes.ravel().tolist() == [3, 4, 5]


def test_a_plain_amplitude_column_is_taken():
    for columns in (
        {"roll": [3, 4, 5], "damping": [0.1, 0.2, 0.3]},
        {"RollAmp": [3, 4, 5], "RollPhase": [1, 2, 3], "kg": 7},
        {"acceleration (m/s2/m)": [3, 4, 5]},
        {"real": [3, 0, 3], "imag": [0, 4, -4]},
    ):
        rao = vc.load_rao(small_table(**columns))
        assert (rao.amplitudes.ravel().tolist(), rao.headings) == ([3, 4, 5], None)
    for select in (None, "magnitude"):
        with pytest.raises(vc.ContourError, match="not a linear amplitude"):
            vc.load_rao(small_table(**{"magnitude (dB)": [3, 4, 5]}), select=select)


def test_the_unit_in_a_frequency_header():
    def top(header, **options):
        return vc.load_rao(small_table(header, rao=1), **options).frequencies[-1]

    angular = "omega (rad s⁻¹)", "w (rad·s⁻¹)", "omega (rad-s)", "freq [rad s-1]", "omega (1/s)"
    for header in (*angular, "freq (rad s^-1)", "freq_rad_per_s", "Angular frequency", "w(r/s)"):
        assert top(header) == 2
    for header in ("freq (cycles per second)", "f_Hz", "freqHz", "T (s)", "wave period", "T_sec"):
        assert top(header) == pytest.approx(4 * np.pi)
    unclear = "freq (s⁻¹)", "freq_per_s", "Frequency (1/s)", "freq (s)", "freq (mHz)"
    for header in (*unclear, "omega (s)", "omega (deg/s)", "omega_rpm", "period (ms)"):
        with pytest.raises(vc.ContourError, match="Which is it"):
            top(header)
    assert top("Frequency (1/s)", units="rad/s") == 2
    for header, units in (("omega", "s"), ("freq", "s"), ("period", "Hz")):
        with pytest.raises(vc.ContourError, match="cannot be in"):
            top(header, units=units)


def test_a_selection_is_for_the_files_that_offer_one(cli, tmp_path):
    (tmp_path / "a.rao").write_text(hydrostar())
    (table := long_table([90])).to_csv("b.csv")
    pd.concat([table.assign(dof="roll"), table.assign(dof="yaw", amplitude=1)]).to_csv("c.csv")
    (tmp_path / "c.txt").write_text("Hs,Tp\n1,5\n8,12\n1,15\n")
    words = "response", "c.txt", "--state-hours", 3, "--heading", 90, "--rao-select", "dof=roll"
    words += "--rao", "a.rao", "--rao", "b.csv"
    values = [r["value"] for r in cli(*words, "--rao", "c.csv", "--json").json["responses"]]
    assert values == pytest.approx([values[0]] * 3)
    assert "nothing to select" in cli(*words, status=2).stderr


@pytest.mark.parametrize("rounding", [0, 4e-16, 1e-8])
def test_a_heading_without_a_response_gets_no_verdict(rounding):
    table = long_table([0, 90])
    table.loc[table.heading == 0, "amplitude"] = rounding
    model, rao = vc.load_model("vanem-2012"), vc.load_rao(table, heading=0)
    result = vc.assess_response(vc.voronoi_contour(model, 1e-3), rao, model)
    assert (result.value, result.check.long_term, result.check.safe) == (0, 0, None)
    assert "no response at this heading" in str(result)
    with pytest.warns(vc.ContourWarning, match="no response at this heading"):
        assert vc.failure_probability(model, rao, 0) == 0


def test_what_a_table_does_not_cover():
    sea = [8, 12], ("Hs", "Tp")
    half = long_table(HEADINGS[:13])
    port, starboard = (level_in(*sea, vc.load_rao(half, heading=h)) for h in (100, 260))
    assert port == pytest.approx(starboard)
    with pytest.raises(vc.ContourError, match="no amplitudes near the heading 45"):
        level_in(*sea, vc.load_rao(long_table([90, 180]), heading=45))
    with pytest.raises(vc.ContourError, match="heading="):
        level_in(*sea, vc.load_rao(half))
    # Of a Pierson-Moskowitz sea, exp(-1.25) lies below its peak.
    short = long_table(omega=np.linspace(2 * np.pi / 12, 9, 99))
    with pytest.warns(vc.ContourWarning, match="misses 29 %"):
        level_in(*sea, vc.load_rao(short, heading=90, gamma=1))


def test_the_command_against_a_sum_over_a_grid(cli, tmp_path):
    (tmp_path / "roll.rao").write_text(hydrostar())
    model = vc.load_model("vanem-2012")
    cli("contour", "vanem-2012", "--years", 25, "-o", "c.json")
    words = "--rao", "roll.rao", "--heading", "90,180", "--gamma", 1, "--json", "-o", "r.svg"
    found = cli("response", "c.json", *words).json
    assert [each["heading"] for each in found["responses"]] == [90, 180]
    assert found["heading"] == 90
    assert (tmp_path / "r_180deg.svg").exists()

    periods = np.geomspace(2, 40, 150)
    table = np.array([peaks(1, tz / 0.7104, 90, 1) for tz in periods])
    z = np.stack(np.meshgrid(*[np.arange(-7, 7, 0.05)] * 2), axis=-1).reshape(-1, 2)
    hs, tz = np.vstack([model.to_physical(z), found["point"]]).T
    deviation, count = hs * np.interp(tz, periods, table[:, 0]), np.interp(tz, periods, table[:, 1])

    def below(level):
        return (1 - np.exp(-(level**2) / (2 * deviation**2))) ** count

    weights = np.exp(-(z**2).sum(axis=1) / 2)
    exact = optimize.brentq(
        lambda level: np.average(1 - below(level)[:-1], weights=weights) - found["target"], 1, 500
    )
    assert found["long_term"] == pytest.approx(exact, rel=2e-3)
    assert found["value"] == pytest.approx(deviation[-1] * np.sqrt(2 * np.log(count[-1])), rel=2e-3)
    assert found["fractile"] == pytest.approx(below(exact)[-1], abs=0.01)
