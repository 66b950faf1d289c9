"""Reading and writing network files. Private."""
