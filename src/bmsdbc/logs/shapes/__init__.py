"""Lines that no syntax knows: each suggests outlines, the log puts them on trial, and the best become shapes."""
