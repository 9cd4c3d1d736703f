"""The `nestlib` script of an editable install of release 0.1 starts here."""

from nestlib.commands import commands, main

__all__ = ["commands", "main"]
