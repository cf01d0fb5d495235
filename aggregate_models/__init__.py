"""The deterministic twins of the agents, and the equations of the papers."""
