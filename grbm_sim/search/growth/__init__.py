"""`hunt --growth`: the search for a family of inputs on which a ratio grows with the buffer."""
