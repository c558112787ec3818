"""Batteries to findings, and two logs to their differences.

checker       shows every block of the log to every `rule`; `feed` reads the blocks, in bulk where that pays
rules/        a module for each few rules; they follow `episodes` and `pauses`, and word them as `findings`
bounds        says what limits the current and why, with `fullness`; `pairs` lists the values that must agree
traffic       keeps every ID, read or not; at the end `bus_summary` joins that to the batteries and the `inverter`
files         says which of several logs a finding is in
causes        folds each symptom beneath its cause
answer        words the opening and the verdict; `overview` has the ranges, and `unchecked` the notes
on_site       adds the codes that the inverter would show, and a checklist if a side is not heard
compare       holds the `profile` of one log against that of another; `drift` says which values are far apart
"""
