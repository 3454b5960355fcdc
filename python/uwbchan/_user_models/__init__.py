"""Channels that users bring, and that change in time in a way of their own."""
