"""Batteries to the view of the monitor."""
