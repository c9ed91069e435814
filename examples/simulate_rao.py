"""Write roll.csv, the roll RAO of an imaginary ship, in the current folder.

The ship is a damped oscillator that is driven by the slope of the waves across its beam. It stands
in for the output of a hydrodynamic program, and describes no real vessel.
"""

import numpy as np
import pandas as pd

GRAVITY, NATURAL_PERIOD, DAMPING, DRAUGHT = 9.81, 16.0, 0.12, 10.0

frequencies, headings = np.arange(0.1, 3.01, 0.02), np.arange(0, 181, 15)
omega, heading = (each.ravel() for each in np.meshgrid(frequencies, headings))
wavenumber, ratio = omega**2 / GRAVITY, omega * NATURAL_PERIOD / (2 * np.pi)
# The slope that the hull feels decays with depth, so short waves hardly roll it.
slope = wavenumber * np.exp(-wavenumber * DRAUGHT) * np.sin(np.radians(heading))
roll = np.degrees(slope) / np.hypot(1 - ratio**2, 2 * DAMPING * ratio)

table = pd.DataFrame({"omega (rad/s)": omega, "heading (deg)": heading, "roll (deg/m)": roll})
table.round(4).to_csv("roll.csv", index=False)
print("Wrote roll.csv: the simulated roll of a ship, in degrees per metre of wave amplitude")
