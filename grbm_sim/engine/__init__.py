"""The five SimPy processes, their buffer resource, and the interface to policies."""
