"""The receiver for frames of a known form, and a fast model of it."""
