"""Loads converter tables and compiles them to functions between HORUS bytes and CDR."""
