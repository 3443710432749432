"""`ratio`: exact competitive ratios, with certificates and their verifier."""
