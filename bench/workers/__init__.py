"""Scripts that run as child processes. None imports `bench`, so that they also run in the peers' environment."""
