"""A channel put to work many times over: sweeps of links, and the validation."""
