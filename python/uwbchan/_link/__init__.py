"""One link as time passes: its events, its geometry and its taps."""
