"""`python -m sparseqp` is the `sparseqp` command."""

from sparseqp._cli import main

if __name__ == "__main__":
    raise SystemExit(main())
