"""Time and state: which taps and levels hold at each sample."""
