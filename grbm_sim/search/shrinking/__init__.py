"""The parts of `shrink`: its cases, who judges them, and the passes that simplify them."""
