"""The standard's frames: their tables, fields and codes, and the transmitter."""
