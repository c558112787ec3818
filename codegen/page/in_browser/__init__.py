"""The Python that the page's worker calls."""
