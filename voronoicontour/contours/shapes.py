"""Taking a shape wherever a contour is asked for."""

from voronoicontour.contours.contour import as_contour
from voronoicontour.geometry.shapes import is_shape

__all__ = ["as_contour", "is_shape"]
