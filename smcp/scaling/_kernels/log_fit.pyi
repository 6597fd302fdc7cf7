# Only for other kernels: see log_fit.pxd.
