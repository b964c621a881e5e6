"""Services and actions: a relay for each kind, between the ports of two dialects."""
