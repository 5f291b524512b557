"""The site search, for rewards on nodes where a robot can go from most sites straight to most others.

Method
    Simulated annealing [1] with soft budgets. Most of the gain comes from ruin and recreate: remove strings
    of stops from the routes near one site, and insert waiting sites where they gain most [2]. Here not every
    site need go back, and new ones may enter. The other moves are 2-opt, or-opt, two exchanges of tails
    between robots, dropping a loop, and a change of end. With targets, a stop may also give way to another
    viewpoint. A run may have a donor: another team, from which it takes over stretches.

Cost per move
    A route is a linked list, so adding or removing a stop takes constant time, but for the ledger's work,
    which grows with the robots at that site. Placing a site looks at a fixed number of neighbours. A
    reshaping move is screened in constant time, and then costs one edit per stop that it moves. Only a move
    that may be accepted is measured exactly, in time linear in the routes that it touched. Without risk
    the edits are exact already, and a long route is measured only now and then. Memory is linear
    in robots times sites, plus a table of all pairs unless travel is in straight lines.

    With targets, each edit, each site that is placed and each stop that is measured also costs its looks.
    Memory grows by the looks, and by robots times targets.

References
----------
[1] S. Kirkpatrick, C. D. Gelatt and M. P. Vecchi. Optimization by simulated annealing. Science 220, 1983.
[2] J. Christiaens and G. Vanden Berghe. Slack induction by string removals for vehicle routing problems.
    Transportation Science 54, 2020.
"""
