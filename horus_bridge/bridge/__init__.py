"""The bridge node: its configuration, routes, discovery and diagnostics."""
