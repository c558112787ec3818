"""Batteries to the view of the monitor, and to MQTT.

feed            keeps the batteries up to date in real time, from a bus or a replayed log
view            draws them for `monitor`
publisher       decides what `publish` sends, and when: each device's `state` and `energy`, under its ID in the `roster`
home_assistant  has the topics and the discovery message
broker          holds the connection, after the `name_check` has found no other run under that name
"""
