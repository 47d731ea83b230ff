"""Background workers and the result store."""
