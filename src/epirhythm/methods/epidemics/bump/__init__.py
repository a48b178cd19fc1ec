"""The curve of Lindbäck and Svensson (2001): one bump a year on a drifting baseline."""
