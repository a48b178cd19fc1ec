"""The posterior file of `seasons`: writing it, opening every version, and resuming from it."""
