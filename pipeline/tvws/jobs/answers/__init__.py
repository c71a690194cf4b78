"""Exact answers and plans, measured from the records in force."""
