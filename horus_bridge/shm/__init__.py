"""HORUS 0.4.1's shared-memory transport. docs/protocol.md describes it."""
