"""How late are reports?"""
