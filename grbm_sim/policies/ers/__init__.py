"""The algorithm of Englert, Räcke and Stotz. docs/algorithm.md maps it to the paper."""
