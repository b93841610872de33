"""`python -m matheur`."""

from matheur.cli import main

if __name__ == "__main__":
    main()
