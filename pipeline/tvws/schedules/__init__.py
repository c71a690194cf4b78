"""Schedules as people give them: in words, as rules, or as calendars."""
