"""From parameters or posterior draws to VaR, CVaR and their Monte Carlo errors.

Throughout, a `tail` is a tail probability, 1 - level, and a `score` is a standard normal variate.
"""
