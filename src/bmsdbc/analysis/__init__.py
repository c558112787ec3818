"""Decoded frames to findings, and to the HTML report."""
