"""The rules for tables, from text, a sheet or a DataFrame. Private."""
