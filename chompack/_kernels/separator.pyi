# The module exports C functions only; separator.pxd declares them.
