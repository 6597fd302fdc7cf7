"""Nominal seconds. Their ratios choose between means, and their sizes whether to use threads."""

STREAM_SECONDS = 5e-10  # to read a number from memory
FLOP_SECONDS = 2e-11
PASS_SECONDS = 1e-9  # for a unit of `CliqueTree.costs`
TYPICAL_SAMPLES = 1000  # only to judge whether a product is worth the threads
