# The module exports C functions only; schedule.pxd declares them.
