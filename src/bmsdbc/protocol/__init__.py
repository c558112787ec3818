"""A DBC as data: its model, our attributes and vocabulary, decoding, encoding, and the bundled protocols."""
