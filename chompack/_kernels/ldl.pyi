# The module exports C functions only; ldl.pxd declares them.
