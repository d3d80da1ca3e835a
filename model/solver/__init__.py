"""From a `Problem` to a schedule and a proved lower bound. Start reading at `solve.py`.

Each method has a folder. `flow` and `column_generation` both get their bound from
`lagrangian_subproblem.py`, and `milp` is the exact program that they are tested against.
"""
