"""Studies: timing, optimisation, sweeps and sensitivity; the presets; the papers reproduced."""
