"""The package's one logger. Python prints its warnings even when logging is not set up."""

import logging

log = logging.getLogger("gnuradio.uwbchan")
