"""Adapters to frames; recording, polling and the simulator.

The way of a frame, from the adapter to a command:

    settings      says which adapter, opens it, and words its failures
    interfaces    what differs between python-can's interfaces; `drivers/` mends those that need it
    adapter       makes any of them one bus that counts its failures; `clock` dates the frames
    listener      that bus as a source, like a log; `recording` also writes it to a file
    poll          sends a protocol's queries meanwhile

The way of the simulator, from a file to the adapter:

    state         reads the values and their timed steps
    translate     turns them into the signals of one protocol
    script        encodes every frame before the first goes out
    schedule      says when each is due, and what answers a query; `player` sends them in real time

A new adapter is a row in `interfaces`.
"""
