"""A DBC in, values out. Nothing here knows of logs, makes or time.

catalog     finds a protocol by its name or path
loader      has cantools parse it; `repair` mends a user's file, and `attributes` reads our attributes
model       is the result: a Definition of Messages and Signals; `pages` and `bits` tell where a signal lies
packing     has cantools pack and unpack the raw values
decode      scales and labels them, and `encode` does the reverse; `text` does both for characters
vocabulary  has the names and labels that mean the same in every protocol
facade      is the public face of it all
"""
