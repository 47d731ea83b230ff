"""Pieces of the command line: options, waiting for jobs, and output."""
