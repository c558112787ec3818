"""Whole logs to DataFrames, CSV and Parquet, in columns with polars."""
