from functools import cached_property

cached = cached_property
