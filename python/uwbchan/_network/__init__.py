"""Many links at once: the state of a room, its streams and its bursts."""
