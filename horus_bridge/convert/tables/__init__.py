"""Reads tables, and compiles them into functions."""
