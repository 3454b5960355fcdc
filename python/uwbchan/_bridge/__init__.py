"""The channel between other programs, or radios."""
