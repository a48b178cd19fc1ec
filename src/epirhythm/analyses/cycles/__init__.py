"""How often do epidemics return?"""
