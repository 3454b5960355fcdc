"""The channel between other programs, or radios."""

from .. import _blocks  # noqa: F401  (first, for its message where GNU Radio is missing)
