"""The classic rules: on overflow, move a server to the color that the rule picks."""
