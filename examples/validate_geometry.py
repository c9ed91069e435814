"""Validate the geometry of a contour file: validate_geometry.py [FILE].

Without a file, it writes and checks a direct-sampling polygon, which crosses itself.
"""

import sys

import voronoicontour as vc

if sys.argv[1:]:
    path = sys.argv[1]
else:
    path = "polygon.csv"
    vc.save(vc.direct_sampling_contour(vc.load_model("three-modes"), 0.15, hull=False), path)

try:
    geometry = vc.validate(vc.load_contour(path))
except vc.ContourError as error:
    sys.exit(str(error))
print(f"{path}: {'sound' if geometry.ok else 'broken'}")
print(f"Closed {geometry.closed}, simple {geometry.simple}, {geometry.orientation}")
print(f"Convex {geometry.convex}, with {len(geometry.concave)} concave parts")
print(f"Area or volume {geometry.volume:.5g}")
for problem in geometry.problems:
    print(f"To mend: {problem}")
