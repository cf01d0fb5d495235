"""When a campaign, a restriction or a quarantine zone is on."""

import math

from epibase.scenario import Window, first_step


class Switch:
    """A window opens once, on its day or its trigger, and closes for good."""

    def __init__(self, window: Window, *, steps_per_day: int) -> None:
        self.window, self.steps_per_day = window, steps_per_day
        self.opened = math.nan
        self.closes = self._step_of(window.stop_day)
        self.on = False
        self._opens = self._step_of(window.start.day)

    def _step_of(self, day: float | None) -> float:
        return math.inf if day is None else float(first_step(day, self.steps_per_day))

    def update(self, now: int, *, infected_share: float) -> None:
        trigger = self.window.start.infected_share
        due = now >= self._opens if trigger is None else infected_share >= trigger
        if due and math.isnan(self.opened) and now < self.closes:
            self.opened = now
            self.closes = min(self.closes, now + self._step_of(self.window.longest_days))
        self.on = self.opened <= now < self.closes

    def close(self) -> None:
        self.on, self.closes = False, -math.inf

    @property
    def start_day(self) -> float:
        """NaN until it has opened."""
        return self.opened / self.steps_per_day
