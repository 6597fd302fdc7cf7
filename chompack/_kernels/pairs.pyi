# The module exports C functions only; pairs.pxd declares them.
