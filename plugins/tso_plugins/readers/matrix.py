"""Square tables of lengths or survivals."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

import tso_framework as tso

if TYPE_CHECKING:
    import networkx as nx


class MatrixReader(tso.Reader):
    """A square table of the length, or the survival, from each place to each other."""

    name = "matrix"

    def recognizes(self, source: tso.Source) -> bool:
        return source.matrix is not None

    def read(self, source: tso.Source) -> nx.Graph:
        import networkx as nx

        if source.matrix is None:
            raise tso.InputError(
                f"{source.path} is no matrix: that has a row and a column for each place, "
                "and either the same "
                "labels along both or a diagonal of zeros"
            )
        ids, holds, values = source.matrix
        if holds == "length":
            lengths = np.where(np.isnan(values), np.inf, values)
            np.fill_diagonal(lengths, 0.0)
            graph = nx.Graph(free_travel=True, length=lengths)
            graph.add_nodes_from(ids)
            return graph
        graph = nx.Graph() if np.array_equal(values, values.T, equal_nan=True) else nx.DiGraph()
        graph.add_nodes_from(ids)
        moves = np.argwhere(values > 0).tolist()
        graph.add_edges_from(
            (ids[tail], ids[head], {holds: float(values[tail, head])}) for tail, head in moves
        )
        return graph
