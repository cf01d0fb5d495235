"""How the ensemble of a run is told: in words and tables, with whatever else it recorded."""
