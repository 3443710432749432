"""The data structures that policies use to decide quickly. None is a policy by itself."""
