# The module exports C functions only; ordering.pxd declares them.
