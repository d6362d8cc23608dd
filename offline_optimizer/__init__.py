"""The searches that produce tables."""
