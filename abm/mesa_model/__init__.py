"""The rules of the agents, stated readably as a Mesa model. The compiled engine follows the same law."""
