"""Interior-point methods. Each is a generator of iterates, which ends when it can make no more progress."""
