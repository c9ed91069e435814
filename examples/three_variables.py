"""The 25-year contour of wave height, period and wind speed, a slice of it, and its picture."""

import voronoicontour as vc

model = vc.load_model("worldwide-3d")
probability = vc.exceedance_probability(25, model.state_hours)
contour = vc.voronoi_contour(model, probability)
print(contour)

print("\nThe waves that go with a wind of 20 m/s:")
print(contour.slice(U10=20))

print("\nDesign conditions:")
print(vc.design_conditions(contour, {"Tz": [10, 12, 14], "U10": [20, 30]}))

vc.save(contour, "worldwide.stl")
vc.save(contour, "worldwide.png", data=model.sample(20_000))
