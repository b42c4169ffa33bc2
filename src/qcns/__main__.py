"""`python -m qcns` is the `qcns` command."""

import sys

from qcns.cli import main

sys.exit(main())
