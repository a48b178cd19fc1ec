"""Where a season stands and what comes next: thresholds, alarms and forecasts."""
