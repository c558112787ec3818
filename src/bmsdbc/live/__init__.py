"""The monitor, polling, and the simulator."""
