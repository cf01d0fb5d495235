"""Fitting any model to surveillance series, or an aggregate model to an ensemble. See docs/fitting.md."""

from calibration.fitting.calibrate import calibrate
from calibration.fitting.estimate import Estimate, Interval
from calibration.fitting.posing import Change
from calibration.fitting.targets import Target

__all__ = ["Change", "Estimate", "Interval", "Target", "calibrate"]
