"""Polygons and triangle meshes: their faults, repair, refinement and cuts."""
