"""Minimise a convex quadratic with at most K weights that are not zero, none of them small.

`select` searches for the names, has `qp` compute their weights, and tries to prove that no other
names do better. `select_trades` does the same for the changes from holdings. Like `qp`, both work
on arrays.

The method has four steps.

1. Relax: solve without the two limits. If that answer keeps them, it is the best.
2. Search (`starts`, `moves`, `search`): a tabu search from the relaxed answer, thinned out, and
   from no names at all. It restarts from a fixed seed until three walks agree or the work is
   spent. With more than 400 names, the thinned answer stands. If it finds no feasible names,
   HiGHS decides whether there are any (`milp`).
3. Solve (`chosen`): `qp` computes the weights, which are checked against every limit.
4. Prove (`diagonal`, `relaxation`, `proof`): branch and bound on the perspective relaxation,
   which stops early when the gap closes too slowly.
"""

from portfolio_cg.selection.chosen import Chosen
from portfolio_cg.selection.conflicts import explain_names
from portfolio_cg.selection.stages import Selection, select
from portfolio_cg.selection.trades import select_trades

__all__ = ["Chosen", "Selection", "explain_names", "select", "select_trades"]
