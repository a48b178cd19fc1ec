"""What changed after an intervention?"""
