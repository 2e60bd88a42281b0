"""`python -m illmail` is the `illmail` command."""

from illmail.cli import main

main()
