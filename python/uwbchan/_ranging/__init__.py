"""Ranges and blinks, as real radios would report them."""
