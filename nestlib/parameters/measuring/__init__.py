"""From one table of nests to a species file."""
