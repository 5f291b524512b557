"""The tuning values of the search for general rewards, with what each trades.

None of them can make a plan infeasible or a figure wrong, and no compiled code reads them.
"""

# How the time is shared where the reward is not recovered: so much of what is left goes to refitting at most,
# then so much to one robot at a time, and the rest to edits.

SHARES = (0.96, 0.7)  # refitting gains most, so the others mainly get what it leaves
MISSION_SHARES = (0.4, 0.2)  # under a mission reward, only edits see the order and the way home
ONE_AT_A_TIME_WORK = 0.3  # of its usual work, without a time limit: value against time

# Recovering a reward as a table or as targets

RECOVERY_SHARE = 0.5  # of the time, at most: more recovers larger rewards, and leaves less to search them
RECOVERY_CALLS = 400_000  # of the reward, without a time limit: likewise
EARLY_SHARE = 0.1  # of that allowance, after which it gives up if it will not finish: sooner, but less surely
MAX_TARGETS_PER_ITEM = 40  # more recovers finer overlaps, and takes longer to give up on a smooth reward
ALL_PAIRS_ITEMS = 150  # up to so many items every pair is tried for overlap, and beyond only near ones
MISSES = 10  # near items in a row without overlap that end the look: more finds odd shapes, at a call each
ROUNDING = 1e-7  # as a share of a value; smaller differences are none
MISFIT = 1e-3  # the share by which a recovered reward may be off: more accepts a missed overlap, at that loss
ERRORS = 5  # and the standard errors, where the true value is sampled

# Rounds on stand-ins that are fitted near the current team

ROUNDS = 60  # without a time limit: value against time
PATIENCE = 40  # rounds without a gain that end them: more is surer, but leaves less for the rest
ROUND_WORK = (1e6, 6e4, 0.0)  # as a + b stops + c stops²: more gives better routes, on a fit that may be off
MAX_ROUND_SHARE = 0.08  # of the time, for one round's run: more suits huge teams, but gives fewer rounds
JUDGED = 2  # of the workers' results, until one gains: more finds more, at a call of the reward each
OPENING_HEAT = 0.3  # of the first round, on the whole team: hotter forgets more of the greedy's plan
FREED_ROBOTS = (5, 2, 1)  # in a round: more lets them trade, but one's loss hides another's gain
HEATS = (0.1, 0.3, 0.8)  # of a run: hotter finds other routes, but strays from where the fit holds
DEPTHS = (0.25, 1.0)  # what a pool still holds, against what is taken: deeper lets more visits move
DECAY = 0.6  # from one visit's pay to the next, in a table where repeats pay: lower spreads the robots
MAX_REPEATS = 8  # that such a table pays for: more suits crowded items, and slows the search
MEMORY = 0.7  # of a choice's record, per try: higher judges it more surely, but follows changes later
CURIOSITY = 0.25  # of the choices are made at random: more notices changes, but wastes rounds

# Edits of single routes, which only the true value judges

EDITS, MISSION_EDITS = 150, 2_000  # tried without a time limit: value against time
EDIT_TOLERANCE = 0.15  # the usual early loss to accept, in one visit's value: higher roams, but drifts off
LAST_EDIT = 0.6  # the chance that an edit is the last of a try: lower finds gains that need several, seldom
SHORT_STRETCH = 0.5  # the chance per stop that a stretch ends: lower moves more at once, but seldom gains
TRADE_SHARE = 0.05  # of the tries swap the routes of two robots that differ: it gains much, or never
TOGGLE_SHARE = 0.2  # with a clock, of the edits also start or stop work at a node: more blurs the other edits
STEP_RISK = 1e-9  # added to each arc, so that of equally safe ways the one with fewest steps is taken

# Pools of reward that overlapping items share

POOLS_SHARE = 0.1  # of the time, at most, to learn them: more finds more pools, at a call for worths each
MAX_POOLS = 300  # likewise
POOLS_PER_ITEM = 3  # more follows overlaps more closely, and slows the search
POOLED = 0.4  # the tie, out of 1, from which an item starts no pool of its own: higher gives more pools
LOOSEST_TIE = 0.02  # a weaker tie counts as none: lower follows faint overlaps, and noise
MAX_CHANCE = 0.9  # the most of a pool that one visit takes: higher suits items that replace each other
