"""Figures: one module for each command, and `style` for what they share."""
