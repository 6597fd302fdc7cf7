# The module exports C functions only; blas.pxd declares them.
