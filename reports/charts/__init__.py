"""Figures, described once and drawn twice: by plotly in the site, and by seaborn for print."""
