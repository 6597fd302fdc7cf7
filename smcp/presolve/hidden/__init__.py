"""Faces that only a combination of the constraints exposes: the search for that combination, and the two ways back."""
