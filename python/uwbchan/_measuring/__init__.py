"""Measured responses: read, analysed, replayed and fitted."""
