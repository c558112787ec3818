"""Frames to readings: which dialect reads which frame, and when.

The way of a frame:

    log_decoder     holds it back until its dialect is known, and gives its `reading`
    detector        hands it to its `channel`, if its block has one of the new `signatures`
    channel         keeps `samples` of the payloads, and from its choices makes a plan: a dialect for each ID

How a dialect is chosen, from the samples:

    verdict         scores one payload against one message; `index` says which protocols define its ID
    scoring         adds the verdicts up to a fit, for each family of frames of each protocol
    evidence        says what a fit must show to beat "this is something else"
    choice          takes the best fit and those that tie with it; the charge's `trend` may decide between `sisters`
    side_families   shares out the IDs that are left: a second set, the modules' and the inverter's

`switches` finds a change of dialect, and stray frames of another. `ties` and `cell_slots` mark values as uncertain.
"""
