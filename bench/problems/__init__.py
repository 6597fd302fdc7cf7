"""The public problems: where each lives, and how it is fetched and verified."""
