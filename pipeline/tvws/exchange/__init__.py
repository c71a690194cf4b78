"""Signed ensembles of registrations, to and from other databases (§15.715(l))."""
