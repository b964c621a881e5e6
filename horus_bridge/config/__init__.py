"""What a bridge is asked to do, and the reader of its config file."""
