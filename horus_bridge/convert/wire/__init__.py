"""The shapes of types, and their bytes: CDR, HORUS structs and pooled arrays."""
