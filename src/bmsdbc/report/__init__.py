"""Findings and values to one HTML file.

series    keeps the values over time while the log is checked
plots     makes them a figure for plotly.js
page      fills the template with that and the findings
"""
