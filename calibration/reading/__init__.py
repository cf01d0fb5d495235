"""Reading surveillance files into series."""

from calibration.reading.contents import Contents, describe_file
from calibration.reading.options import ReadOptions
from calibration.reading.read import read_series
from calibration.reading.series import Kind, Series, When
from calibration.reading.sources import Source, Upload

__all__ = [
    "Contents",
    "Kind",
    "ReadOptions",
    "Series",
    "Source",
    "Upload",
    "When",
    "describe_file",
    "read_series",
]
