"""What period does theory expect?"""
