"""Grids, planes and networks for the compiled engine. Each has its own kernel, compiled on first use."""
