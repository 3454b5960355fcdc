"""Running the bridge as its users do."""

BRIDGE = ("-m", "gnuradio.uwbchan", "bridge", "--samp-rate", "1M", "--report", "0.1")


def read_until(process, text):
    for line in process.stdout:
        if text in line:
            return line
    raise AssertionError(f"the bridge ended without saying {text!r}")
