"""The check of a certificate, in integers. It imports nothing from the rest of the package.

So it repeats the model's rules on purpose: a fault of the search cannot hide in shared code.
docs/background/exact-ratios.md says why these checks prove a ratio, and docs/reference/ratio.md
what a certificate holds. Read `rules` first, and then `policy_claim` or `game_claim`.

A check raises `FlawError` for a false claim. A missing field, or one of the wrong type, may raise
`LookupError`, `TypeError`, `ValueError` or `ArithmeticError` instead.

A policy's certificate speaks of the automaton that it holds. The caller must see to it that this
automaton pays what the policy does.
"""
