"""Response surfaces: where a plant settles for each setting of its handles, and what is safe to do on that knowledge.

A *handle* is whatever an operator can set: a loop's set point, or an input that no loop moves. `learning.py` fits a
signal to the history of the handles, in the shapes of `terms.py` and `transients.py`, by the method of `regression.py`.
`logarithm.py` says whether another scale suits it better. `surfaces.py` holds the plants that the data allows, and
`safe_step.py` finds a move that suits nearly all of them. `next_step.py` and `plan.py` are the advice that comes of it,
and `trust_radius.py` says how far to go after a setback.
"""
