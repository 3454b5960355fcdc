"""Finds and reads frames whose form or tuning is not known."""
