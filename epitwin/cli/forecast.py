"""`epitwin forecast`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import epitwin
from epitwin.cli.data_options import with_data_options
from epitwin.cli.runner import study_command
from epitwin.how import How

_UNTIL = "The last day to use, YYYY-MM-DD or a day number. Default: the last with a count."
_SUSCEPTIBLE = "The most cases there can be, such as the population: the paper's K. Default: fitted."
_MEMORY = "The paper's l, the days that a case infects. Default: the best of 7 to 14."


@with_data_options
@study_command
def command(
    how: How,
    file: Annotated[Path, Argument(metavar="FILE", help="New or cumulative counts, daily or weekly.")],
    reading: dict[str, Any],
    until: Annotated[str | None, Option("--until", metavar="DATE", help=_UNTIL)] = None,
    horizon: Annotated[int, Option("--horizon", metavar="DAYS", help="Days to forecast.")] = 28,
    method: Annotated[
        str, Option("--method", metavar="NAME", help="gompertz, paper, ratio or last-week.")
    ] = "gompertz",
    susceptible: Annotated[float | None, Option("--susceptible", metavar="K", help=_SUSCEPTIBLE)] = None,
    memory_days: Annotated[int | None, Option("--memory-days", metavar="DAYS", help=_MEMORY)] = None,
    backtests: Annotated[
        int, Option("--backtests", metavar="N", help="Earlier weeks to forecast from and score.")
    ] = 26,
) -> "epitwin.Study":
    """Forecast a reported count, and score the method on its past."""
    return epitwin.forecast(
        file,
        until=until,
        horizon=horizon,
        method=method,
        susceptible=susceptible,
        memory_days=memory_days,
        backtests=backtests,
        **reading,
        **how,
    )
