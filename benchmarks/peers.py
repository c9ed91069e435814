"""The peers' side of the comparison, run in their own environments through their public calls."""

import numpy as np
from measure import serve, timed


def virocon():
    import virocon as v

    def mu(x, a=1.069, b=0.898, c=0.243):
        return a + b * x**c

    def sigma(x, a=0.025, b=0.263, c=-0.148):
        return a + b * np.exp(c * x)

    functions = {"mu": v.DependenceFunction(mu), "sigma": v.DependenceFunction(sigma)}
    model = v.GlobalHierarchicalModel(
        [
            {"distribution": v.WeibullDistribution(alpha=2.259, beta=1.285, gamma=0.701)},
            {
                "distribution": v.LogNormalDistribution(),
                "conditional_on": 0,
                "parameters": functions,
            },
        ]
    )
    p = 1 / 73050
    return {
        "direct": timed(lambda: v.DirectSamplingContour(model, p, deg_step=1))[0],
        "density": timed(lambda: v.HighestDensityContour(model, p))[0],
    }


def snoopy(path):
    import pandas as pd
    from Snoopy.Statistics import DirectIform

    frame = pd.read_csv(path, sep=";", usecols=[1, 2], names=["Hs", "Tz"], skiprows=1)

    def work():
        # 21 points a side of its square make 80 directions.
        method = DirectIform(frame, 21, len(frame) / 8766, window_int=48, threshold_q=0.9)
        method.fit_projections()
        return method.extract_contour(rp=20.0)

    seconds, contour = timed(work, 3)
    return {"seconds": seconds, "max": contour.max().tolist()}


if __name__ == "__main__":
    serve(globals())
