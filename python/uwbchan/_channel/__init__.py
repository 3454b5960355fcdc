"""The public classes: a link or a network, with samples in and samples out."""
