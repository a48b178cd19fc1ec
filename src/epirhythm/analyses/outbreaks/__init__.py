"""Which counts are outbreaks?"""
