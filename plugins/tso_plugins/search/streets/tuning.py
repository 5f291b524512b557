"""Tuning values for walks on streets, with what each trades. The terms are those of `search/tuning.py`."""

from __future__ import annotations

MIN_NODES = 12  # a smaller network needs only the detour search, which saves a compilation
MAX_ARCS_PER_NODE = 8  # more lets the flow search take denser networks, whose blocks are too many to list
MAX_STOPS = 1_500  # more lets the site search take more paying nodes, at memory for all pairs
TABLE_WORK = 25  # for each stop and arc, to make the table
MAX_TABLE_WORK, MAX_TABLE_SHARE = 4e9, 0.25  # per worker, and of a time limit: more leaves less to search
WAY_SLICE_ARCS = 500_000  # searched in one call: more has less overhead, but answers Ctrl-C later
WAY_TIE = 1e-6  # the weight of a measure that no limit binds: higher lets it outweigh one that does
KEPT_STOPS = 7 / 8  # of a walk's, each time that they do not fit the table: more keeps more, after more tries
FLOW_SIZE_POWER = 0.83  # on a team's steps, for the work of a run: lower makes more and shorter runs
FLOW_FINISH = 0.12  # of a run, in which the detour search orders the flows' steps: more leaves them less
TABLE_FINISH = 0.25  # likewise to try other ways than the table's, where several measures count
FINISH_HEAT, FINISH_PRICE = 0.02, 0.5  # factors for that: hotter or dearer undoes the first stage's work
