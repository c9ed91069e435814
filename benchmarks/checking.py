"""CPU time of checking awkward contours, also as a multiple of checking a plain IFORM contour."""

import tempfile
import time
from pathlib import Path

import numpy as np

import voronoicontour as vc

P = 1e-5
flat, solid = vc.load_model("west-shetland-total"), vc.load_model("worldwide-3d")


def seconds(contour, model):
    start = time.process_time()
    vc.assess(contour, model, probability=P)
    return time.process_time() - start


def noisy(share):
    """Return a polygon of 3,000 points, each moved from the middle by a random share."""
    ring = vc.iform_contour(flat, P, points=3000).vertices
    scatter = 1 + share * np.random.default_rng(0).standard_normal((len(ring), 1))
    with tempfile.TemporaryDirectory() as folder:
        path, middle = Path(folder) / "noisy.csv", ring.mean(axis=0)
        points = middle + (ring - middle) * scatter
        np.savetxt(path, points, delimiter=",", header="Hs,Tz", comments="")
        return vc.load_contour(path)


plain = min(seconds(vc.iform_contour(flat, P), flat) for _ in range(3))
cases = {f"3,000 points, {share:.2%} noise": (noisy(share), flat) for share in (1e-4, 1e-3, 1e-2)}
cases["9,000-point IFORM mesh"] = vc.iform_contour(solid, P, points=9000), solid
print(f"{'360-point IFORM polygon':30}{plain:6.2f} s")
for label, case in cases.items():
    taken = seconds(*case)
    print(f"{label:30}{taken:6.2f} s{taken / plain:6.1f} x")
