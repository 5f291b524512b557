"""The sets of features that several built-in components support.

Like ``tso.FIRST_RELEASE`` they never grow: each component claims a later feature by name, once it handles it.
"""

import tso_framework as tso

# For solvers and bounds. Open ground is missing because the engine hands them a plain stand-in for it.
SOLVED = tso.FIRST_RELEASE | {"targets", "delivery", "mission-rewards", "clock", "half-life", "required"}
# For those that read the reward as a table of increments, for items or for targets.
SOLVED_FOR_TABLES = SOLVED - {"general-rewards", "mission-rewards"}
WRITTEN = SOLVED | {"open-ground"}
