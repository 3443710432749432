"""The paper's statements, and the ledger that they read. They cannot import the algorithm."""
