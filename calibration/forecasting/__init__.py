"""Forecasts of a cumulative count from its own past, and their scores."""
