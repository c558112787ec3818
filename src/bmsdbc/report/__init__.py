"""Findings and values to one HTML file.

recording    follows the check, and puts all frames and values in a `spool`: the findings are known only at the end
series       is one value over time: exact around the findings, and in bands elsewhere if the log is long
excerpts     picks each finding's raw frames
plots        shares the room among the series, and gives them to `page.js`, which draws them with plotly.js
page         fills the template
"""
