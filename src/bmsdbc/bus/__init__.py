"""Adapters to frames; recording, polling and the simulator."""
