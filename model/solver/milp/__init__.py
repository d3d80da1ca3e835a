"""The mixed-integer program in Pyomo, solved on HiGHS or Gurobi."""
