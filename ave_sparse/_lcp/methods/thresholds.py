"""The thresholds that several methods share."""

# A step must lower the energy by this share of what its slope promises (Armijo's rule).
SUFFICIENT = 1e-4
# A nonmonotone step is compared with the worst of this many earlier iterates.
WINDOW = 5
# While more variables than this change sides in a step, a free boundary is on the move.
FEW_MOVES = 10
# A rough linear solve leaves this share of its residual.
ROUGH = 0.1
# An accurate one leaves this share, so that at the default tolerance no further step is needed.
ACCURATE = 1e-10
# A number this small beside another is lost in that one's rounding error.
NEGLIGIBLE = 1e-14
# Rounding in the data can explain a sum that is this share of its terms.
ROUNDED = 1e-13
