"""For those who write DBCs: lint, and conversion for other tools.

    lint/           splits a DBC into `statements` with their line numbers, and applies the rules on
      layout        the file as text
      messages      the definitions of messages and signals
      annotations   comments, value tables and attributes
      meaning       our attributes and our vocabulary
    convert/        writes a copy with one message for each address, as
      dbc, kcd      through cantools
      dbf           for BUSMASTER, from a template
      losses        what the copy will lack, as warnings

A new rule is a function in a `RULES` list, and a new format is a module and a row in `convert.FORMATS`.
"""
