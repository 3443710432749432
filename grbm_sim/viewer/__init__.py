"""The replay page, plots and exports."""
