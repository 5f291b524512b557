"""From a problem to a plan: the greedy, the improver and the bounds, in that order."""
