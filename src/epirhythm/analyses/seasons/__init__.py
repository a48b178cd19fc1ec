"""When is the season?"""
