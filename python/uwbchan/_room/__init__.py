"""Network files: a room's nodes, people and events, and where each is at any time."""
