"""Lines that no syntax knows: each suggests layouts, the log puts them on trial, and the best become shapes.

learner     runs the trials, and keeps the shapes
candidates  the ways in which one line could hold a frame
layout      one such way, as a regular expression; `tokens` has its pieces
trial       whether the lines of a layout are frames, from the `sample` of them, their `lengths` and the `evidence`
shape       a layout with all that was learnt about it, and the reading of a line by it
"""
