"""Steering a running bridge: JSON over ZeroMQ REQ/REP."""

VERSION = 1
