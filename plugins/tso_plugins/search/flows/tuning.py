"""The flow search's tuning values, with what each trades. The terms are those of `search/tuning.py`."""

from __future__ import annotations

# Cooling and prices. Prices are for a whole budget, as a share of what a route gains.

HOT, COLD = 0.7, 0.015  # temperatures in units: hotter moves routes further, colder settles short streets
COOLING_POWER = 1.4  # on the progress: higher stays hot for longer
UPDATES = 200  # of the temperature and prices in a run: more is smoother, but each reads every route
FIRST_PRICE, MAX_PRICE = 0.3, 30.0  # a higher first one cuts first routes back before they have settled
FIRST_SLOPE, LAST_SLOPE = 0.4, 2.0  # of the price over the load: steeper is firmer, but stiffens routes
RESPONSE, MAX_PACE = 3, 0.5  # moves per step to answer a new price, and the most change: faster swings
SPARE_STEPS = 5  # added to a route's steps in RESPONSE: more calms the prices of short routes
FIRM_FROM = 0.9  # the progress from which excess has a price of its own: sooner is surer to end within budget
FIRST_EXCESS_PRICE, LAST_EXCESS_PRICE = 0.01, 100.0  # a lower first one lets routes choose what to give up
STEP_PENALTY = 0.05  # in temperatures, per step: higher keeps walks short, but resists detours
FREE_STEP_PENALTY, FREE_LOAD = 2.0, 1e-7  # likewise for a move that adds less load, which nothing else curbs
MAX_MEAN_RISK = 1.5  # of a route without a tighter limit: lower counts overlap as of less use

# Moves. Each kind takes the draws up to its figure that no earlier kind has taken; blocks take the rest.

OUT_AND_BACK_UP_TO = 0.15  # serves dead ends, and enters new blocks
TURN_UP_TO = 0.17  # gains nothing itself, but lets neighbouring loops merge
SWAP_UP_TO = 0.37  # moves the border between two robots
TRADE_UP_TO = 0.43  # untangles two routes, at work that grows with the stretch
CUT_SHARE = 0.3  # of the moves on a link that is taken both ways drop it: it balances going out and back
END_SHARE, MAX_END_SHIFT = 0.03, 32  # of the moves on an open route move its end, by so many steps at most
KEEP_SHARE = 0.3  # of the blocks keep some streets, both ways: more saves prizes and links, at twice the cost
FURTHER_BLOCK_SHARE, MAX_BLOCKS = 0.2, 5  # the chance of one more block: higher crosses barriers, but fails
FURTHER_STEP_SHARE, MAX_OUT_AND_BACK = 0.7, 12  # likewise of one more step out
LOOP_STEPS = 8  # followed at least to close a loop: more turns longer ones, at work
TRADE_STEPS = 3  # the median of the steps handed over: more changes more, but seldom succeeds
TRADE_SLACK = 30  # further steps and nodes that a trade may search: more fails less, at work
JOIN_NODES = 30  # searched at least to see that a route is in one piece: more allows moves on long thin loops
HEIR_SHARE = 0.5  # of the loose parts are offered to another robot; the others are dropped
MIN_TURN, STEPS_PER_MOVE = 10, 4  # moves on a robot in a row: more suits the cache, but others wait

# Blocks and first routes

BLOCK_WORK, MIN_BLOCK_NODES = 20_000_000, 150  # nodes searched in all, and per arc: more finds large blocks
CYCLES_PER_HALF, MEAN_CYCLE = 4, 12  # room for cycles: more suits junctions of many streets, at memory
DRAFTS = 40  # for each first route: more finds the best region more surely, and makes runs more alike
COVER_COST = 1.25  # what a street costs a route in the end, in passes: higher expects less of a region
MAX_PRIZE_DISCOUNT, HALF_DISCOUNT_UNITS = 0.8, 0.3  # off a way by a prize: higher gathers more, less directly
TREE_NODES = 400_000  # searched for a team's first ways: fewer starts sooner, but more robots share a way
RESTART_FROM_HEAT = 0.5  # hotter runs give robots first routes, up to all at heat 1: lower gives more variety
IDLE_FROM_HEAT, IDLE_LOAD = 0.27, 0.5  # likewise for all robots below that load: lower refines fewer teams
