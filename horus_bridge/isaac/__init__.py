"""Routes to and from an Isaac SDK application. docs/isaac.md describes them."""
