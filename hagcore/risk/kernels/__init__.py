"""The compiled inner loops of the tail estimator."""
