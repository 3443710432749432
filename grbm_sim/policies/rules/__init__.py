"""Rules, one to a file: on overflow, move a server to the color that the rule picks."""
