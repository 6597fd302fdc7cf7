# Only for other kernels: see arena.pxd.
