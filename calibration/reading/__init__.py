"""Reading surveillance files into series."""

from calibration.reading.options import ReadOptions
from calibration.reading.series import Kind, Series, When

__all__ = ["Kind", "ReadOptions", "Series", "When"]
