"""The rest is only for other kernels."""

PANEL_TERMS: int
