"""A cached property without a lock, which costs little on first use."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from functools import cached_property as cached
else:
    from chompack._kernels.attributes import cached

__all__ = ["cached"]
