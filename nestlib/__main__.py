import os
import sys
from pathlib import Path

from nestlib.commands import main

# This user may lack the command `nestlib`, so the commands that we suggest begin as hers did.
python = sys.orig_argv[0]
if " " in python:  # PowerShell does not run a path in quotes.
    python = "py" if os.name == "nt" else Path(python).name
os.environ.setdefault("NESTLIB_PROGRAM", f"{python} -m nestlib")
main()
