"""`python -m haapdr_jax` is `haapdr`."""

import sys

from haapdr_jax.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
