"""Do rhythms change, and do they travel?"""
