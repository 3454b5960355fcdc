"""Streams with GNU Radio's tags, and the bursts in them: for the blocks and the bridge alike."""
