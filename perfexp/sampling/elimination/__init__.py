"""Exact samples by bounded elimination and rejection. docs/algorithms.md explains the method.

Read `core.py`, `orders.py`, `shapes.py`, `tables.py`, `steps.py`, `trials.py` and `pilot.py`, in
that order. Samples rest on every choice made here, so none may use a clock, an unstable sort, a sum
of floats in an unspecified order, or a library's logarithm.
"""
