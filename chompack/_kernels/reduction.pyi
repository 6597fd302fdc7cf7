# The module exports C functions only; reduction.pxd declares them.
