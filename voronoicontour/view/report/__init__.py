"""The HTML report and its plotly charts."""
