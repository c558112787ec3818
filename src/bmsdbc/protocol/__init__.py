"""DBC or KCD files to protocols, and all that follows from a protocol alone."""
