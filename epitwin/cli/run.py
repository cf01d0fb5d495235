"""`epitwin run`."""

from typing import Annotated

from typer import Option

import epitwin
from epitwin.cli import options
from epitwin.cli.runner import study_command
from epitwin.how import How


@study_command
def command(
    how: How,
    scenario: options.ScenarioArgument,
    model: options.ModelOption = None,
    replicates: options.ReplicatesOption = None,
    seed: options.SeedOption = 0,
    assignments: options.SetOption = None,
    transmissions: Annotated[bool, Option("--transmissions", help="Record who infected whom.")] = False,
) -> "epitwin.Study":
    """Run a scenario and summarise the ensemble."""
    loaded = options.scenario_from(scenario, assignments)
    return epitwin.run(loaded, model=model, replicates=replicates, seed=seed, **how)
