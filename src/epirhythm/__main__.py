"""``python -m epirhythm``."""

from epirhythm.cli.main import main

if __name__ == "__main__":
    main()
