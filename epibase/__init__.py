"""What all packages share: the scenario, maps, results and their storage, and the way work is run."""
