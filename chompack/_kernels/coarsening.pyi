# The module exports C functions only; coarsening.pxd declares them.
