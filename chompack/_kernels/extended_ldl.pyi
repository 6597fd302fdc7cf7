# The module exports C functions only; extended_ldl.pxd declares them.
