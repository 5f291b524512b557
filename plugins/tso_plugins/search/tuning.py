"""Every tuning value of the searches, with what it trades.

They were tuned on a mix of public and generated cases. None of them can make a plan infeasible or a figure
wrong. Kernels read them when they are compiled, and the digest of the cached code covers this file, so an
edit here compiles the searches again.

Three terms recur. A *unit* is what one visit gains on average. *Progress* goes from 0 to 1 in a run. *Work*
is counted in steps of about two nanoseconds; the amounts that kernels add to it are measurements, and stand
beside the code that they measure.
"""

from __future__ import annotations

import math
from typing import NamedTuple


class Schedule(NamedTuple):
    """How one run cools, and how it prices its budgets."""

    hot: float  # the first temperature, in units: hotter forgets more of the first team
    cold: float  # the last: colder spends more of the run on small gains
    first_price: float  # of a whole budget, as a share of the route's gain: higher leaves more room to spare
    last_price: float  # the same at the end, when room to spare is no longer of use
    penalty_step: float  # in the logarithm of a penalty, per update: larger follows sooner, but swings
    response: float  # moves per visit that a route gets to answer a new penalty: fewer makes its size swing
    first_feasible: float = 0.15  # the share of the time that a route should keep its budget: lower explores
    last_feasible: float = 0.45  # the same at the end: higher yields more teams to keep
    long_route: float = math.inf  # the visits from which prices even out: fewer frees large moves, but swings


class Stage(NamedTuple):
    """A part of the team search, made of runs of one kind."""

    share: float  # of the whole effort
    heat: float  # a factor on the first temperature: lower stays nearer to the parents
    parents: int  # how many of the best teams the runs start from: more gives variety, fewer gives depth
    restart: float = 0.0  # with targets, the chance that a robot's route is dropped first: more gives variety


class Generation(NamedTuple):
    """A part of the team search, in which the best teams of a population get one run each."""

    share: float  # of the whole effort
    heat: float  # as in a stage
    runs: float  # as a share of the first generation's: more gives variety, fewer gives depth


def work_for(stops: float, terms: tuple[float, float, float]) -> float:
    """An amount of work that grows with the number of stops."""
    return terms[0] + terms[1] * stops + terms[2] * stops**2


def team_work(stops: int) -> float:
    """What each worker spends on a team without a time limit."""
    return min(work_for(stops, TEAM_WORK), MAX_TEAM_WORK)


# Which search applies

MIN_TABLE_NODES = 12  # a smaller edge network needs only the detour search, which saves a compilation
MAX_TABLE_NODES = 3_000  # more lets the site search take larger edge networks, at memory for all pairs
MAX_PAIRS_PER_ARC = 3  # more lets it take sparser ones, where most insertions fail
MAX_HAZARD_SITES = 50  # among more free sites, single insertions find the ways round hazards
MAX_WALK_SITES = 400  # more lets the detour search try walks among more free sites, by listing all moves

# How the team search spends its effort

OPENING = (Stage(0.005, 0.3, 1), Stage(0.015, 0.5, 1))  # longer gives a better first plan, but later
TRIAL = Stage(0.04, 0.8, 1)  # longer picks the better search more surely, and leaves it less time
LONG_RUNS = (Stage(0.8, 1.0, 1), Stage(0.11, 0.25, 1))  # for large problems, where depth beats variety
MANY_RUNS = (  # for small ones: early stages buy variety, and late ones depth
    Stage(0.25, 1.0, 4, restart=1.0),
    Stage(0.2, 0.7, 6, restart=0.4),
    Stage(0.16, 0.6, 4, restart=0.2),
    Stage(0.13, 0.55, 3),
    Stage(0.1, 0.5, 2),
    Stage(0.07, 0.3, 1),
)
RIVAL_GAP = 0.015  # with targets, a search so little behind stays in those: more gives variety, less depth
GENERATIONS = (  # instead of MANY_RUNS, for a search that takes donors; the first starts from scratch
    Generation(0.22, 1.0, 1.0),
    Generation(0.14, 0.5, 1.0),
    Generation(0.13, 0.5, 0.7),
    Generation(0.12, 0.45, 0.5),
    Generation(0.11, 0.4, 0.35),
    Generation(0.1, 0.35, 0.2),
    Generation(0.09, 0.25, 0.1),
)
FOUNDER_RUN = 0.3  # of RUN_WORK, for a run of the first generation: less gives more teams, but rougher ones
MIN_GENERATION_BATCHES = 3  # like MIN_BATCHES, for GENERATIONS
WHOLE_TEAM = Stage(0.3, 2.2, 1)  # for large teams: longer divides the ground better among the robots
SUBPROBLEMS = Stage(0.61, 0.8, 1)  # and then this: longer gives better single routes
CLOSING = Stage(0.03, 0.1, 1)  # lets the search that lost the trial try its moves on the result
TEAM_WORK = (2e7, 8e5, 2e3)  # per worker without a time limit, as a + b stops + c stops²: value against time
MAX_TEAM_WORK = 1e10  # more gives the largest problems better plans, and a longer wait
RUN_WORK = (5e5, 1e5, 350.0)  # likewise, the work beyond which another run gains more than a longer one
LONGER_RUNS = 3  # a factor on that with delivery, or a clock and no donors: those settle slowly
TARGET_RUNS = 1.5  # likewise with targets alone
MIN_BATCHES = 5  # with time for fewer such runs on each worker, LONG_RUNS is used instead of MANY_RUNS
MAX_BATCHES = 50  # in a stage: more gives variety, but sets up more runs
KEPT_TEAMS = 8  # the best distinct teams; it must cover every stage's parents
POOLED_ROUTES = 300  # kept for each kind of robot: more makes more teams, at memory for each one's targets
POOL_WORK = 30_000  # of subproblems, per robot and item, between two uses of the pool: less takes more time
PRICE_FACTORS = (1.0, 1.0, 0.5, 1.0, 0.0)  # runs take them in turn: a price helps, but hides some optima
SUBPROBLEM_ROBOTS = 4  # more can trade more among them, but one's loss hides another's gain
MIN_SUBPROBLEM_TEAM = 12  # a smaller team does better in runs on all its robots
STRANGER_WEIGHT = 0.3  # of the mean overlap: higher puts robots that never meet into a subproblem more often
ORACLE_WORK = 6e5  # per root of the number of prizes: more gives a better greedy plan, but later

# Threads and time

WORK_PER_SECOND = 4e8  # roughly; too high plans too many short runs under a time limit, too low too few
SLICE_WORK = 5_000_000  # between two looks at the clock: more has less overhead, but stops later
FIRST_SLICE_WORK = 50_000  # with which a timed run measures its speed: more is surer, but delays cooling
MIN_SLICES_AHEAD = 6  # more cools a timed run more smoothly, at more calls from Python
MIN_RUN_WORK = 400_000  # what a run gets with no time left: more gives better routes, further past the limit
POLL_SECONDS = 0.1  # shorter answers Ctrl-C sooner, and wakes the main thread more often
REPORT_SECONDS = 0.5  # shorter shows gains sooner, and has the core check more teams
REPORT_SLICES = 40  # the same without a time limit, where the clock must decide nothing

# Cooling and soft budgets, in both searches

SITE_SCHEDULE = Schedule(
    hot=1.2, cold=0.03, first_price=0.65, last_price=0.12, penalty_step=0.09, response=1, long_route=25
)
DETOUR_SCHEDULE = Schedule(hot=1.0, cold=0.05, first_price=0.6, last_price=0.5, penalty_step=0.12, response=8)
# Where footprints overlap, one more stop is worth far less than the average one, which is the unit.
# And a route that fits its budget seldom finds a better area, so its penalty falls fast once it does.
TARGET_SITE_SCHEDULE = SITE_SCHEDULE._replace(
    hot=1.6,
    cold=0.01,
    first_price=0.1,
    last_price=0.03,
    penalty_step=0.5,
    first_feasible=0.02,
    last_feasible=0.07,
)
TARGET_DETOUR_SCHEDULE = DETOUR_SCHEDULE._replace(
    cold=0.04, first_price=0.3, last_price=0.2, penalty_step=0.2, first_feasible=0.02, last_feasible=0.07
)
UPDATES = 400  # of the temperature and penalties in a run: more is smoother, but each reads every route
COOLING_POWER = 1.4  # on the progress: higher stays hot for longer, and cools faster at the end
LONG_ROUTE_POWER = 0.7  # how fast a long route's prices even out with its visits: see `Schedule.long_route`
MAX_SPENDING_PRICE = 0.8  # of a long route's gain: nearer to 1, dropping the whole route starts to pay
LONG_HEAT_POWER, MAX_LONG_HEAT = 0.5, 4.0  # long routes start hotter: higher reshapes more, and cools faster
EXCESS_RESPONSE = 2.0  # higher pulls a route that is far over budget back sooner, but overshoots
SPARE_VISITS = 5  # added to a route's visits in `response`: more calms the penalties of short routes
MIN_PENALTY, MAX_PENALTY = 0.01, 30.0  # a wider range suits odd problems, but takes longer to come back from
ENFORCE_FROM = 0.88  # the progress from which all penalties rise: sooner is surer to end within budget
ENFORCE_GROWTH = 1.12  # per update: faster leaves routes less time to choose what to give up
LAST_CALL_FROM, LAST_CALL_GROWTH = 0.98, 2.0  # likewise, for routes that are still over budget
MAX_ENFORCED_PENALTY = 1e9  # higher removes a smaller excess, but drowns the value in rounding
FREEZE_FROM = 0.96  # from here little but the true value counts: sooner fills routes better, but cools less
FROZEN_TEMPERATURE, FROZEN_PRICE = 0.1, 0.01  # factors on both: lower takes only plain gains

# The site search: choosing and judging a move

NEIGHBOURS = 40  # kept for each site: more finds places on distant routes, at memory and time
LENGTH_IN_NEARNESS = 0.01  # against 1 for risk: higher picks neighbours by length rather than by risk
RESHAPE_SHARE = 0.6  # of the moves: more gives tidier routes, fewer tries more choices of sites
ESTIMATE_MARGIN = 0.1  # the error allowed for: higher drops fewer good moves, but measures more routes
STOPS_PER_UNMEASURED = 50  # without risk, per move between two measurings: fewer is quicker, but misleads
MIN_ESTIMATED_VISITS = 3  # a shorter route is always measured, since that is cheap and the estimate poor

# The site search: ruin

MAX_STRINGS = 2  # removed near one site: more lets more routes trade, but seldom succeeds
MAX_STRING = 7  # stops: longer changes more at once, but seldom succeeds
LONG_STRING_SHARE, MAX_LONG_STRING = 0.025, 300  # more lets a route move to another region, at much work
SAME_ROUTE_AGAIN = 0.03  # the chance of a further string from one route: higher suits routes that double back
FAR_STRING_SHARE = 0.33  # of the moves also ruin another place: more moves budget about, but blurs the move
RUINED_ROBOT_SHARE = 0.8  # of those stay with the ruined robot: fewer gives idle robots more chances
STOP_DRAWS = 32  # random sites tried for a stop on a route: more is wasted on short routes, fewer walks long
FORCE_SHARE = 0.4  # of the moves insert their site whatever it costs: more enters far clusters, but fails
FORCE_STOPS = 100  # a longer route is searched for that site's place only in part of those: more is thorough

# The site search: recreate

MAX_CANDIDATES = 20  # neighbours queued with the move's site: more fills gaps better, at a place search each
CANDIDATE_WORTH = 0.4  # in units, the most that a neighbour must be worth: higher skips more small prizes
MAX_GAPS = 8  # legs that every insertion tries: more finds long legs with no neighbour on them, at work
SHORT_ROUTE = 8  # below so many visits the first leg is always tried, since no neighbour may be on the route
PLACES = 5  # stops near a site that it tries both sides of: more finds better places, at work
MAX_ENTRY_RISK = 0.5  # caps the estimated loss on the way to a site: higher shuns risky legs more
MIN_PENALTY_FACTOR, PENALTY_FACTOR_RANGE = 1.1, 0.8  # on an insertion's penalty: higher inserts fewer sites
FLAT_ORDER_SHARE = 0.5  # of the moves insert in nearly random order, for variety; the rest by worth
FLAT_WORTH, STEEP_WORTH = 0.3, 1e3  # in units, the worth above which sites rank alike in those two orders
REMOVED_PRIORITY = 4.0  # removed sites come up to this much sooner or later: higher varies the moves more
MAX_GROWTH, GROWTH_CANDIDATES = 40, 4  # insertions that queue neighbours, and how many: more fills a cluster

# The site search: reshaping

TRY_TEMPERATURES, TRY_UNITS = 4.5, 0.6  # the most added penalty to try: higher misses less, but undoes more
CHEAP_STRETCH = 40  # stops that are always moved in the hope of a refill: more misses less, at work
END_SHARE = 0.05  # of the moves change a route's end: more helps open routes, and is wasted on others
NEAR_END_SHARE, END_NEIGHBOURS = 0.7, 8  # of those try a site near the old end: more succeeds, but stays near
KEEP_OLD_END = 0.5  # the chance that the old end stays as a stop: higher extends routes, lower swaps ends
TURN_ROUND_SHARE = 0.02  # of the failed changes of end reverse the route: it can gain much, at much work
SKIP_SHARE = 0.2  # of the other moves on one route drop the loop between two stops: seldom pays, but much
MIN_SKIPPED = 6  # stops in such a loop: fewer repeats what ruin does
RELOCATE_SHARE = 0.4  # of the other moves are or-opt, which does fine work; the rest join routes anew
MAX_RELOCATED = 50  # stops in a stretch, most often far fewer: longer moves whole loops, at more work
SWAP_TAILS_SHARE = 0.5  # of the joins between two robots keep the directions, and so the order of prizes
REFILL_SHARE, REFILL_CANDIDATES = 0.6, 6  # more uses the freed budget at once, but slows these cheap moves

# The site search: grafting

GRAFT_SHARE = 0.05  # of the moves in a run with a donor: more combines sooner, but repeats failed tries
MAX_GRAFT = 200  # stops that a graft may be set to take at least: more takes whole routes, at work
GRAFT_REPLACES = 2.0  # the most stops that give way, per stop taken over: more is bolder, but seldom pays
SECOND_VISIT_UNITS = 0.5  # the most worth at which another robot's stop gives way: lower leaves more doubles

# The site search: the clock

TIMED_NEIGHBOURS = 200  # the nearest sites, among which neighbours in time are sought: more takes longer
WAIT_IN_NEARNESS, LATE_IN_NEARNESS = 0.2, 1.0  # against 1 for travel: higher picks neighbours by window
LATE_WEIGHT = 1.0  # of lateness, against as large a share of another budget: higher makes windows harder
BUSY_WEIGHT = 1.3  # likewise of service in the price of spending: higher shuns long work for small prizes
SHORT_CUT = 0.02  # of a mean leg, the saving from which robots pass sites: lower tries it for mere rounding
PASSING_SHARE = 0.1  # of the worthless neighbours are then tried as short cuts: more finds them, at work
LATE_SLACK = 1.0  # of a site's worth, the most lateness to consider: higher misses less, but tries more
TIMED_MAX_STRING = 4  # like MAX_STRING; windows leave few ways to put a long string back
TIMED_FLAT_ORDER_SHARE = 0.2  # like FLAT_ORDER_SHARE; the first insertions take up the room in time
TOGGLE_SHARE = 0.1  # of the reshaping moves then turn work into passing or back, and leave fewer for others
END_TOGGLE_SHARE = 0.01  # likewise at a route's end, on any network
PASSED_END_SHARE = 0.25  # of the new ends are not worked at: higher suits ends that close early

# The site search: targets

SUBSTITUTE_SHARE = 0.25  # of the moves: more finds the best viewpoints, and leaves fewer to shape routes
SAME_TARGET_SHARE = 0.5  # of those replace a stop that shares a target, however far; the rest a near one
ELSEWHERE_SHARE = 0.5  # the chance to seek another place if the stop's is dear: for scattered viewpoints
SUBSTITUTE_REFILL_SHARE = 0.2  # more makes up for lost targets at once, but slows this cheap move
COMPARE_SHARE = 0.4  # of the moves compare viewpoints before each insertion: better choices, at much work
VIEWPOINTS = 6  # compared at most: more finds cheaper ones, at a place search each
SKIP_SEEN_SHARE = 0.9  # of the sites with nothing left to see are skipped: lower finds more short cuts

# The detour search: choosing and judging a move. Each kind takes the draws up to its figure that no earlier
# kind has taken, and random walks take the rest. They are the cheapest, and gain the least each.

BEAM_UP_TO = 0.01  # the dearest move, and the only one that finds long chains of safe edges
TARGET_EXCURSION_SHARE = 0.05  # more draws for excursions: with targets, what lies near is often seen already
EXCURSION_UP_TO = 0.03  # reaches far prizes, at the cost of two searches for a way
PATH_EXCURSION_SHARE = 0.3  # of those are tried on a path, where the way back is often blocked
REORDER_UP_TO = 0.11  # brings large prizes forward, at work that grows with the stretch
WALK_GAP_SHARE = 0.3  # of a walk's reorderings use new arcs; the others are free, but need a loop
SHORTEN_UP_TO = 0.26  # frees budget, so it must balance the moves that spend it
OUT_AND_BACK_UP_TO = 0.36  # serves dead ends, at twice their cost
MIN_TURN, TURN_PER_STEP = 10, 4  # moves on a robot in a row: more saves ledger updates, but others wait
MOVES_PER_TRADE = 8  # fewer shares the ground better among robots, and leaves less for single routes
STEP_PENALTY = 0.2  # in temperatures, per step of a walk: higher keeps walks short, but resists detours
FREE_STEP_PENALTY, FREE_LOAD = 2.0, 1e-7  # likewise for a move that adds less load, which nothing else curbs
STEPS_PER_ITEM, SPARE_STEPS = 4, 64  # room for a walk, per node and item: more allows longer ones, at memory
MAX_TEAM_STEPS = 2_000_000  # caps that room for the whole team, unless its routes are longer already

# The detour search: random walks and short cuts

EVEN_DEGREE = 6  # up to so many arcs at a node are drawn evenly; above it, the safe ones are favoured
ARC_RANK = 1.3  # higher draws the less safe arcs more often: more variety, fewer successes
FIRST_PASS_SHARE = 0.7  # the chance to meet a walk at its next pass of a node: lower replaces more of it
ARC_DRAWS = 3  # for a step that goes onward: more gets stuck less, at work
MAX_WALK = 16  # steps: longer finds wider detours, but seldom pays
STRETCH = 12  # steps that a move may always replace, and k times as many in one move of k: bolder, but fails
STOP_EARLY_SHARE = 0.3  # the chance to end an open route where the walk is: lower tries farther ends
REJOIN_SHARE = 0.7  # the chance to close the walk where it meets the route: lower makes more complex moves
REJOIN_AGAIN_SHARE = 0.9  # likewise, once it has met the route before
FOLLOW_SHARE = 0.8  # otherwise, the chance to follow the route for a while: higher reorders more
FOLLOW_BACKWARDS_SHARE = 0.6  # higher turns more stretches round, lower keeps more as they are
FOLLOW_STEPS = 6  # usually at least so many: more moves longer stretches, at work
LEAVE_SHARE = 0.3  # the chance per step forwards to leave the route again: higher keeps moves local
CLOSE_SHARE = 0.3  # the chance per step to try an arc back onto the route: higher gives shorter detours
CLOSE_SKIP = 4  # stops that this arc may skip: more swaps more prizes, but loses more
CLOSE_UNITS = 2  # its penalty beyond a unit per new step: higher misses less, but prices more moves
MAX_OUT_AND_BACK = 4  # steps: longer serves deeper dead ends, but seldom pays
END_CUT = 2  # steps that may always be cut off an open route: more lets it turn elsewhere, but loses more
SHORT_CUT_SKIP = 3  # nodes that one arc may skip: more saves more, but such an arc seldom exists
REORDER_UNITS = 2.5  # the most penalty for a reordering's new arc: higher misses less, but copies more

# The detour search: excursions

EXCURSION_DEGREE = 12  # a node's safest arcs that are followed: more finds short risky ways, at work
EXCURSION_STRETCH = 5  # the median of the steps replaced: more straightens longer ways, but loses more
EXCURSION_NODES = 6  # searched at least, and k times as many in one move of k: more goes farther, at work
IDLE_LOAD, IDLE_STEPS = 0.5, 3  # a robot with less load and few steps may search the whole graph: dear
VIA_PRIZE_SHARE = 0.7  # of the excursions go by a new prize; the others only straighten the route
RETURN_FACTOR, RETURN_NODES_PER_STEP = 4, 8  # nodes searched for the way back: more fails less, at work
MAX_PRIZE_DISCOUNT = 0.9  # off an arc to a new prize: higher gathers more on the way, by longer ways
HALF_DISCOUNT_UNITS = 0.3  # the prize that earns half of that: higher bends the way only for large ones
PRIZE_FADING = 0.9  # per node searched, of the best prize so far: lower prefers far prizes to large ones

# The detour search: the clock and required items

REWORK_SHARE = 0.15  # of the moves at a site change only the work there: more sheds work sooner, moves less
ADD_WORK_SHARE = 0.8  # of the drafts work at new sites on their way: fewer tries more plain short cuts
WORK_PRICE_RANGE = 1.5  # the most factor on the price of a new site's time: higher works at fewer small ones
DROP_LATE_SHARE = 0.5  # of the drafts drop the work for which they are late: more keeps windows, but loses it
LAST_PASS_SHARE = 0.2  # of the drafts work on their last pass of a site: more suits windows, not half-lives
HOPE_UNITS, HOPE_POWER = 2.0, 12  # a random allowance on estimates under a half-life: more measures more
HORIZON_HALF_LIVES = 3  # the time that counts as a whole budget if nothing else does: more makes time cheaper
FETCH_NODES, FETCH_SPARE_NODES = 2.0, 20  # so many fetches in (nodes + spare) moves: each is dear
NEAREST_FETCH_SHARE = 0.6  # of them leave the route at its nearest point: fewer suits windows
FETCH_STRETCH = 2  # the median of the steps replaced on each side: more frees budget, but loses more
FIRST_DUTY_PRICE, MIN_DUTY_PRICE = 10.0, 1.0  # in units: lower lets robots hand duties over, and drop them
MAX_DUTY_PRICE = 1e4  # higher serves a duty that costs a whole route, but stays over budget if none can
DUTY_PRICE_GROWTH, DUTY_PRICE_DECAY = 1.25, 0.98  # per update, unserved and served: faster adapts, but swings
DUTIES_FIRM_FROM, FIRM_GROWTH = 0.6, 1.03  # the progress from which served duties grow dearer too

# The detour search: the beam

BEAM_WIDTH = 25  # branches kept at each depth: more finds better chains, in proportion to the work
BEAM_DEPTH = 48  # the longest chain: longer can rebuild more, in proportion to the work
BEAM_DEGREE = 7  # a node's safest arcs that are followed: more allows riskier links, at work
MIN_BEAM_STRETCH, BEAM_STRETCH_RANGE = 4, 20  # steps replaced: more frees more nodes, but is harder to beat
MIN_BEAM_PRICE, BEAM_PRICE_RANGE = 0.3, 0.6  # of a budget, in route gains: higher favours safe over rich
BEAM_NOISE = 0.8  # in units, the most random bonus on a node: more gives new chains, but worse ones
BEAM_UNITS = 3  # the most penalty that a branch may run up: higher keeps more that cannot close

# The detour search: trades between robots

TRADE_STRETCH_SHARE = 0.8  # of the trades are of stretches, which succeed more; whole tails change more
TRADE_LATER_PASS_SHARE = 0.5  # the chance to meet the other at a random pass: higher trades longer loops
TRADE_UNITS = 0.45  # the most gain to hope for: higher misses less, but undoes more trades

# Saving risk and length at equal value. A unit is here what one step costs on average.

TIE = 1e-11  # figures that differ by a smaller share are equal: lower mistakes rounding for a loss
FULL_SHORTENING = 0.5  # of TEAM_WORK, when all reward is earned and the search for value has ended early
USUAL_SHORTENING = 0.15  # when much of the travel is free of risk: shorter routes against time
BRIEF_SHORTENING = 0.02  # otherwise, when teams seldom tie
MIN_SHORTENING_WORK = 1e7  # however small the team: more finds rarer ties, and slows the smallest solves
ORACLE_SHORTENING = 2e5  # work per stop when no improver runs: shorter routes against a quick answer
STALLED_LEFT = 0.15  # of a time limit, the most that a stalled search gives up: length against a late gain
STALLED_SECONDS = 0.06  # what the team search gives up beyond the work of shortening, to set its runs up
STALLED_FOR = 0.5  # the share without a gain that is a stall: lower gives up sooner on a search that may gain
SAVING_HOT, SAVING_COLD = 0.7, 0.03  # temperatures in units: hotter reorders more, but needs a longer run
OTHER_MEASURE = 1e-4  # the weight of length against risk: higher lets length outweigh a little risk
STRICT_UNIT = 1e-8  # of a visit's gain, in a strict run: higher gives up small prizes, lower meets rounding
LENIENT_UNIT = 1.0  # likewise, the most in a lenient run: higher strays further from the best value
UNIT_GROWTH, UNIT_DECAY = 1.1, 0.93  # per update, with and without the best value: faster adapts, but swings
LENIENT_UNTIL, LAST_UNIT_DECAY = 0.8, 0.8  # later leaves less of the run in which to win the value back
HARD_PENALTY = 1e12  # in a visit's gain, for a whole budget over: lower lets a prize buy a tiny excess
SHORTENING_PATIENCE = 4  # runs of each kind without a saving that end it: surer against sooner
PAIRING_NEIGHBOURS = 14  # that a junction may pair with: more is surer to be shortest, in a larger program
PAIRING_BRANCHES = 200  # of that program: more is surer to be shortest, but can take long
PAIRING_WORK, MAX_PAIRING_WORK = 30, 1e9  # per odd junction and arc, and in all: larger walks against memory
MIN_PAIRING_SECONDS = 0.15  # less pairs junctions under tighter limits, but loading its solver may overrun
SWAP_ROUNDS = 80  # tries of other visits under a general reward: shorter routes against calls of the reward
SWAPPED_VISITS = (1, 1, 2, 3)  # dropped in a try, drawn evenly: more finds other covers, but seldom ties
FEW_VISITS = 4  # where teams seldom tie, so many failed tries suffice: more finds rare ties, at a call each
FIRST_SHORTENING_RUNS = 8  # times RUN_WORK, for the visits that a team has already: length against time

# One robot at a time, for any reward

ROUNDS, ROUNDS_ITEMS = 300, 100  # without a time limit, and fewer above so many items: value against time
PATIENCE = 120  # rounds without a gain that end a search without a time limit: value against time
ROUND_WORK = 0.3  # for the oracle: many rough routes gain more than a few good ones
ROUND_TOLERANCE = 0.01  # the usual early loss to accept, in one robot's value: higher roams, but drifts off
REPRICE_SHARE = 0.4  # of the rounds re-price one route, which undoes overlap; the others leave local optima
PRIZE_NOISE = (0.0, 0.3, 1.0)  # spreads of the logarithm of factors on prizes: more gives new, worse routes
REPRICE_NOISE = (0.0, 0.3)  # likewise when re-pricing
FREED_ROBOTS = (1, 1, 1, 2, 2, 3)  # drawn evenly: more lets robots trade, at an oracle call each
SHOWN_SHARES = (1.0, 1.0, 0.6, 0.3)  # of the prizes, drawn evenly: fewer avoids overlap, but hides good ones
