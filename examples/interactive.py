"""Three return periods nested in a window: drag to rotate, click to read, slide to slice."""

import voronoicontour as vc

model = vc.load_model("worldwide-3d")
probabilities = [vc.exceedance_probability(years, model.state_hours) for years in (1, 10, 100)]
contours = vc.voronoi_contour(model, probabilities)

try:
    vc.show(contours)
except vc.ContourError as error:
    print(error)
    vc.save(contours, "nested.html")
    print("Wrote nested.html instead.")
