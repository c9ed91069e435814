"""Contour files: our own JSON, tables of vertices, and meshes."""
