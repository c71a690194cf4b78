"""What-if studies: a scenario, the records that it changes, and its results."""
