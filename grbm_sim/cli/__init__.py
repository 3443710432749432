"""The grbm-sim command: parse, call one library function, print."""
