"""Run the command line as `python -m portfolio_cg`."""

from portfolio_cg.cli import main

if __name__ == "__main__":
    main()
