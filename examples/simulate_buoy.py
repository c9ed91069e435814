"""Write buoy.txt, the simulated record that the manual uses, in the current folder.

It is 20 years of 3-hour sea states at an imaginary site in the northern westerlies. Nothing in it
was measured, so design nothing with it. Depressions pass every few days, and are stronger in
winter. The wind raises a sea that lags behind it, on top of a swell from the west-north-west.
"""

import numpy as np
import pandas as pd
from scipy import signal, stats

GRAVITY, STEP_HOURS = 9.81, 3
times = pd.date_range("2001-01-01", "2020-12-31 21:00", freq=f"{STEP_HOURS}h", name="time")
rng = np.random.default_rng(3)


def lag(series, hours):
    """Return a series that follows this one with the given time constant."""
    memory = np.exp(-STEP_HOURS / hours)
    return signal.lfilter([1 - memory], [1, -memory], series, zi=[memory * series[0]])[0]


def weather(hours):
    """Return smooth standard normal noise that stays correlated for about this long."""
    spin_up = 500
    return stats.zscore(lag(lag(rng.normal(size=spin_up + len(times)), hours), 3)[spin_up:])


winter = np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 15) / 365.25)

# The wind has a Weibull distribution in each season, and gales favour the south-west.
storminess = weather(24)
wind = stats.weibull_min(2.3, scale=8.8 + 1.6 * winter).ppf(stats.norm.cdf(storminess))
wind_from = np.radians(240 + 75 * np.exp(-0.2 * storminess) * weather(30))

# The wind sea grows with the square of the wind, until the fetch limits it in a gale. It is lower
# off the land to the east.
exposure = 0.82 + 0.18 * np.cos(wind_from - np.radians(260))
forcing = 0.024 * exposure * wind**2 / np.hypot(1, wind / 15) * np.exp(0.07 * weather(12))
sea = lag(forcing, 5) + 0.05
sea_from = np.angle(lag(forcing * np.exp(1j * wind_from), 5))
sea_steepness = 0.049 * np.exp(0.07 * weather(9))
sea_period = np.sqrt(2 * np.pi * sea / (GRAVITY * sea_steepness))

# The swell comes in part from the gales of the last days.
swell_score = 0.5 * stats.zscore(lag(storminess, 48)) + 0.87 * weather(40)
swell = (1.15 + 0.4 * winter) * np.exp(0.32 * swell_score)
swell_period = (6.2 + 1.9 * np.sqrt(swell)) * np.exp(0.1 * weather(30))
swell_from = np.radians(285 + 22 * weather(48))

# The spectral moments of the two systems add.
hs = np.hypot(sea, swell)
tz = hs / np.hypot(sea / sea_period, swell / swell_period)
waves_from = np.angle(sea**2 * np.exp(1j * sea_from) + swell**2 * np.exp(1j * swell_from))

record = pd.DataFrame(
    {
        "Hs (m)": hs.round(2),
        "Tz (s)": tz.round(2),
        "U10 (m/s)": wind.round(1),
        "wave_dir (deg)": np.degrees(waves_from).round().astype(int) % 360,
        "wind_dir (deg)": np.degrees(wind_from).round().astype(int) % 360,
    },
    times,
)
with open("buoy.txt", "w", encoding="utf-8", newline="") as file:
    file.write("# Simulated sea states, not measurements.\n")
    record.to_csv(file, date_format="%Y-%m-%d %H:%M", lineterminator="\n")
print(f"Wrote buoy.txt: {len(record):,} simulated sea states, with Hs up to {hs.max():.1f} m")
