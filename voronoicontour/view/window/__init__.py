"""The interactive 3-D window, drawn with PyVista."""
