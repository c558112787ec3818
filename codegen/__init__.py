"""Render the reference pages, the typed stubs and the files for other tools from the DBCs."""
