"""One file for each method. A method sees the oracle and the feasible set, and nothing of problems, clocks or records.

In the equations, step k of K draws a sample. It gives the objective's value F and subgradient v₀, and the values G of
the constraints, whose subgradients are the rows of V. Π projects onto the feasible set C, and [·]₊ is max(·, 0).
In a method that takes equalities, [·]₊ leaves their entries as they are: it is max(·, `g.floor`).
"""
