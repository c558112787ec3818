"""Frames to readings: which dialect reads which frame, and when."""
