"""Methods 1 and 2 on a Dask cluster. Importing `scope` does not import Dask."""
