"""The detour search, for any graph, for rewards on nodes or edges, and for paths or walks.

Method
    Simulated annealing [1] with soft budgets, on one robot at a time. Every move drafts another way between
    two positions on the route: a random walk, a way out and back, a short cut, the same stretch reversed or
    reordered, a cheapest way by Dijkstra's search, or the best chain of a beam search. Between turns, two
    robots whose routes meet twice may trade what lies between. This set of moves is the project's own.

Cost per move
    Pricing a draft takes time linear in the draft and in the stretch that it replaces, however long the
    route is. Making an accepted move takes time linear in the route, as does trying a trade. An excursion
    searches a random number of nodes, most often a few dozen, and the beam costs its width times its depth.
    Memory is linear in the arcs, and in robots times nodes and items.

    With targets, a step that is priced also costs its looks, times the route's looks at each such target, and
    an accepted move costs all the looks of the route. Memory grows by the looks, and by robots times targets.

References
----------
[1] S. Kirkpatrick, C. D. Gelatt and M. P. Vecchi. Optimization by simulated annealing. Science 220, 1983.
"""
