# The module exports C functions only; amalgamation.pxd declares them.
