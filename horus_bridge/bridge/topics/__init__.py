"""Carries topics, with one delivery rule for each kind of message."""
