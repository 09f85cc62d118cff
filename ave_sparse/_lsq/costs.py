"""Every constant that steers a least-squares solve to a method."""

#: Rows longer than a mesh's make factors dear, and this many entries make that matter.
LONG_ROWS, MANY_ENTRIES = 12, 50_000
#: After screening, this many active-set steps cost about as much as the inner solver would.
SCREENED_STEPS = 60
