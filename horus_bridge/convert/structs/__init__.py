"""HORUS types that users declare."""
