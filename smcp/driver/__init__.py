"""From a problem to a result. `table.py` says what is tried, and `scheduler.py` when each attempt runs."""
