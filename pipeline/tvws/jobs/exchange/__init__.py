"""Exchanging registrations with other databases."""
