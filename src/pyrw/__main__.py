"""`python -m pyrw` is the `pyrw` command."""

import sys

from pyrw.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
