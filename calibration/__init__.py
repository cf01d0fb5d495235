"""Agents against equations, models against data, forecasts, and reading surveillance files."""
