"""Parameters, priors, distributions and the data-generating process. NumPy and SciPy only."""
