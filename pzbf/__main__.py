"""``python -m pzbf``."""

from pzbf.cli import main

if __name__ == "__main__":
    main()
