"""`hunt --growth`: the search for a family of inputs on which a ratio grows with b or k.

`search.py` is the way in. docs/background/growth.md explains its stages.
"""
