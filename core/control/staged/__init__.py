"""Optimisation over a horizon of like stages: a fast checked Newton method, with IPOPT behind it.

A steady-state problem is the case of one stage. `problem` states the problem, `kkt` holds its linear algebra,
`newton` and `interior` are the fast path, `ipopt` the full solver, and `solver` puts them in order. For a
controller that solves many nearby problems, `atlas`, `chord` and `guesses` reuse what it has solved before. Where
its plans have little in common, `sqp` and `quadratic` solve them all with one matrix.
"""
