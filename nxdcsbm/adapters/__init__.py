"""Graph objects in, node attributes out. Private."""
