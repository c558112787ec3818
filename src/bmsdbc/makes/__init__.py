"""Batteries and inverters by name. What is known of them is data, in the TOML files of dbc/.

knowledge     the inverters: how each shows in a log, what it needs, and its habits
brands        from the name on the box to the dialects behind it
protocols     finds a protocol, and says which to try if a brand was given in its place
"""
