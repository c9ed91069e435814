"""Drawing contours: static figures, the HTML report and the 3-D window."""
