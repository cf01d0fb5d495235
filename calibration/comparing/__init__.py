"""Agents against equations: errors, the account of the gap, the coefficient k, and convergence."""
