"""Adapters to frames; recording, polling and the simulator.

The way of a frame, from the adapter to a command:

    settings      opens the adapter, by its row in `interfaces` and its mended driver in `drivers/`, and words failures
    adapter       makes any of them one bus that counts its failures; `clock` dates the frames
    listener      that bus as a source, like a log; `recording` also writes it, and `poll` sends queries meanwhile

The way of the simulator, from a file to the adapter:

    state         reads the values and their timed steps; `translate` turns them into one protocol's signals
    script        encodes every frame before the first goes out
    schedule      says when each is due, and what answers a query; `player` sends them in real time
"""
