"""Rays, random numbers, kinds of value and the log: what every floor uses."""
