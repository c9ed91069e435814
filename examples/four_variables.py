"""A model of your own with a fourth variable, a made-up current, and the load it causes."""

import voronoicontour as vc

waves_and_wind = vc.load_model("worldwide-3d")
current = vc.Variable("Uc", "weibull", unit="m/s", scale="0.2 + 0.015 * U10", shape=2)
model = vc.HierarchicalModel(
    [*waves_and_wind.variables, current], state_hours=3, name="with-current"
)

contour = vc.voronoi_contour(model, vc.exceedance_probability(10, model.state_hours))
print(contour)
print("Holds Hs 8, Tz 11, U10 20, Uc 0.6:", contour.contains([8, 11, 20, 0.6]))
print(contour.project(["Hs", "Uc"]))
print(vc.max_response(contour, "Hs + 0.01 * U10**2 + 3 * Uc**2"))

vc.save(contour, "four_variables.png")
