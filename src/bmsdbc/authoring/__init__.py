"""For those who write DBCs: lint, and conversion for other tools.

    lint/         splits a DBC into `statements`, and applies the `RULES` of `layout` (the file as text), `messages`,
                  `annotations` (comments, labels, attributes) and `meaning` (our attributes and vocabulary)
    convert/      writes a copy with one message for each address: `dbc` and `kcd` through cantools, and `dbf` for
                  BUSMASTER from a template; `losses` collects what the copy will lack

A new rule is a function in a `RULES` list, and a new format is a module and a row in `convert.FORMATS`.
"""
