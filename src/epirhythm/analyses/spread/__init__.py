"""Which places lead?"""
