"""Agents: the Mesa model and the compiled engine."""
