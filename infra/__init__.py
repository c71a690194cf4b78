"""Deployment: containers, alert rules, and the same services as local processes."""
