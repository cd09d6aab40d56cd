import os
import sys

# `python -m` puts the working folder first, where a user's own ovito.py would be taken for OVITO.
if sys.path and sys.path[0] in ("", os.getcwd()):
    sys.path.append(sys.path.pop(0))

from .cli import main

main()
