"""What one word, number or time label means, whatever table it stands in."""
