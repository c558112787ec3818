"""The command line: one thin module per command, named after it, and what they share.

main      finds the command, and turns a failure into a message and an exit status
inputs    has the arguments for logs and protocols, and the session that reads them; `bus` those for an adapter
filters   are `--only` and `--changes`
formats   write frames as text, JSON lines or CSV, and `summary` the closing lines
output    writes a file whole or not at all; `terminal` has colour, keys and progress
"""
