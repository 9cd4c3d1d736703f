"""Bytes to cells, numbers and dates. Nothing here knows of nests."""
