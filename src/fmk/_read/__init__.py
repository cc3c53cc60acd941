"""From the user's containers, tables and times to checked curves."""
