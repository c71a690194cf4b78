"""Bringing the FCC's records and WaveDB's up to date."""
