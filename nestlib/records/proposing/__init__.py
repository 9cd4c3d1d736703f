"""The first step of reading: from a table and the options, to a `Reading` and its questions."""
