"""How types with no table cross."""
