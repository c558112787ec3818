"""Readings to batteries over time, on one clock.

timeline    puts the frames of all logs on one clock
systems     sorts them: a System is one inverter's batteries, a Device one address, and a Stream one of its IDs
stream      holds an ID's last frame and its `alarms`, and knows from its `pace` when that is stale
trust       says whether a value may be used, and which frame it comes from; `derived` has what follows from it
snapshot    is a device at one moment, for the answer, `monitor` and `publish`; `identity` and `cells` read it
history     cuts a log into blocks, for the rules: `arrivals` is a stream's part of one, and `cycles` a device's
"""
