"""`python -m hitchcock FILE`."""

import sys

from hitchcock.files.command import main

if __name__ == "__main__":
    sys.exit(main())
