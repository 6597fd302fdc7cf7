"""The self-dual method with the whole iteration compiled, for small problems that are solved again and again."""
