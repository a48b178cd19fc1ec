"""Calendars, the Panel, errors, results and what else every other package shares."""
