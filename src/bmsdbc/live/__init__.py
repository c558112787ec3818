"""Batteries to the view of the monitor, and to MQTT."""
