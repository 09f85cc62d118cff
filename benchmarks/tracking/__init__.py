"""What follows the suite over commits: the comparison, the iteration gate and the pictures."""
