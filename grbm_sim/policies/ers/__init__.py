"""The algorithm of Englert, Räcke and Stotz. docs/background/algorithm.md maps it to the paper."""
