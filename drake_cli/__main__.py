"""`python -m drake_cli` is the `drake` command."""

from ._cli import main

if __name__ == "__main__":
    main()
