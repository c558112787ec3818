"""Readings to batteries over time, on one clock."""
