"""Bayesian operational-risk capital."""
