"""How the dual clock α is counted, and how near two numbers must be to tie."""

TIE = 1e-9

# α is held as a Python integer of these units. A float near 10^9 resolves only 10^-7, which would
# break ties in long runs, while the difference of two integers is exact at any size.
UNITS_PER_ALPHA = 2.0**60
ALPHA_PER_UNIT = 2.0**-60
