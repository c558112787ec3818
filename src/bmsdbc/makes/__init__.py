"""Batteries and inverters by name. What is known of them is data, in dbc/makes.

knowledge     loads it: models, settings, ports, codes, facts, and the signs of an inverter in a log
names         from a name as it is typed to the models that it may mean
protocols     finds a protocol, and says which to try if a brand was given in its place
guide         what to know before there is a log, put together from:
  dialects    what a battery and an inverter both speak
  cable       their pins, and the wires between them
  codes       what a code on the display means
"""
