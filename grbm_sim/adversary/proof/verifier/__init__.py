"""The check of a certificate, in integers. It imports nothing from the rest of the package.

So it repeats the model's rules on purpose: a fault of the search cannot hide in shared code.
docs/background/exact-ratios.md says why these checks prove a ratio, and docs/reference/ratio.md
what a certificate holds. Read `rules` first, and then `policy_claim` or `game_claim`.

A check raises `FlawError` for a false claim. A certificate of the wrong shape makes it raise
`LookupError`, `TypeError`, `ValueError` or `ArithmeticError`, so that it is never accepted.
"""
