"""The pictures of docs/method.md and docs/checking.md."""

import matplotlib.pyplot as plt

import voronoicontour as vc

sea = vc.load_model("west-shetland-total")
probability = vc.exceedance_probability(25, sea.state_hours)
modes = vc.load_model("three-modes")

coarse = vc.voronoi_contour(modes, 0.15, directions=24, correction="none")
vc.save(coarse, "construction.png", data=modes.sample(3000), construction=True)

figure, axes = plt.subplots(figsize=(7.5, 5.6), layout="constrained")
both = [vc.voronoi_contour(modes, 0.15, correction=kind) for kind in ("none", "project")]
for contour, label, style in zip(both, ("simple cell", "corrected"), ("--", "-"), strict=True):
    axes.plot(*contour.to_shapely().exterior.xy, style, label=label)
design_points = vc.analytic_contour(modes, 0.15).points
axes.plot(*design_points.T, ".", color="grey", markersize=2, label="design points", zorder=0)
axes.set(xlabel="x1", ylabel="x2", title="three-modes at probability 0.15")
axes.legend()
figure.savefig("correction.png", dpi=100)

methods = (vc.voronoi_contour, vc.iform_contour, vc.isorm_contour, vc.highest_density_contour)
vc.save([method(sea, probability) for method in methods], "methods.png")
vc.save(vc.assess(vc.iform_contour(sea, probability), sea), "check.png")
