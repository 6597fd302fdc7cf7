"""The problems of the benchmark `derivatives`."""
