"""The benchmarks. Each is a function that asks a `Session` for runs and returns a `Report`."""
