"""The flow search, for walks on a street network where much of the ground pays.

Method
    A walk leaves each junction as often as it comes, and hangs together. Any set of steps with those two
    properties can be put in the order of a walk [1]. So this search anneals the sets, and leaves the order
    for later: it prices every visit at the mean reach of a route. Its main move sends a robot once round a
    block, which cancels the steps that it takes the other way. First routes go out to the most promising
    regions. The design is the project's own.

Cost per move
    Linear in the block, both to price and to make, however long the route is. A promising move also searches
    the route near the change, to see that it is still in one piece; that search has a random limit, most
    often a few dozen nodes. Memory is linear in robots times arcs.

References
----------
[1] J. Edmonds and E. L. Johnson. Matching, Euler tours and the Chinese postman. Mathematical Programming 5,
    1973.
"""
