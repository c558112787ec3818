"""Tables with a header: what the columns mean, the taking apart of a row, and what is learnt from the first rows."""
