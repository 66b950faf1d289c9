"""The score of hard labels, and exactly what a move or a merge would change it by."""
