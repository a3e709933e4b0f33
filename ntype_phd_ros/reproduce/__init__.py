"""The paper's Monte Carlo experiment, its table and its figures."""
