"""Response k of a link, as rays and as taps. Nothing here has a place in time."""
