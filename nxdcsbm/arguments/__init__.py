"""What users pass as a graph, as groups or as gaps, handed to the adapter or reader for it."""
