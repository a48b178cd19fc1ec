"""How many cases per head?"""
