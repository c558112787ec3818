"""Whole logs to DataFrames, CSV and Parquet, in columns with polars.

parse       turns a log into `chunk`s of frames
stretches   gives each frame the route that detection chose; `times` has the dates, the timeline and the range
reader      decodes them to `columns`, a table for each message, and finds their `marks`
messages    joins those by message, and `wide` by interval; both keep their parts in a `spool`
write       makes files of the result, and `tables` is the same for Python
readings    gives `check` its readings by way of the first two
"""
