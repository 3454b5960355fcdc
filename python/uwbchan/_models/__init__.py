"""Models draw rays from parameters. They know nothing of sample rates or settings."""
