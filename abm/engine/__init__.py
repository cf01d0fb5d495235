"""The compiled engine. `loop.py` is the place to start reading."""
