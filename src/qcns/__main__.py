"""`python -m qcns` is the `qcns` command."""

import sys

from qcns.cli import main

if __name__ == "__main__":
    sys.exit(main())
