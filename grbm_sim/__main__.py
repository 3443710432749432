"""Runs the command line as `python -m grbm_sim`."""

from grbm_sim.cli.main import main

if __name__ == "__main__":
    main()
