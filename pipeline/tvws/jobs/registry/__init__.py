"""Changing and reading the registry: registrations, corrections, tokens and the FCC's directions."""
