"""Lines that no syntax knows: each suggests outlines, the log puts them on trial, and the best become shapes.

learner    runs the trials, and keeps the shapes
outlines   the ways in which one line could hold a frame
outline    one such way, as a regular expression; `tokens` has its pieces
trial      whether the lines of an outline are frames, from the `sample` of them, their `lengths` and their `signs`
shape      an outline with all that was learnt about it, and the reading of a line by it
"""
