"""Which places lead: lagged association, its significance and the leader network."""
