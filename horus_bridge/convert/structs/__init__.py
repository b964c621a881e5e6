"""Users' own Rust and C++ types, from a declaration in YAML or Rust to a message class."""
