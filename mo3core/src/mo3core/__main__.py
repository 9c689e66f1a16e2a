"""`python -m mo3core` is the `mo3` command."""

from mo3core._cli.main import main

if __name__ == "__main__":
    main()
