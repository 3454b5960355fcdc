"""Software-defined radios, read and written through SoapySDR at a fixed latency."""
