"""The public functions with their docstrings. The work is in `analysis`. Private."""
