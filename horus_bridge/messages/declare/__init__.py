"""What declares a message type: its base class, kinds of field and layout."""
