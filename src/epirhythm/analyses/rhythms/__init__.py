"""What `cycles` and `waves` share: eras of usable series, their flags, and chart axes."""
