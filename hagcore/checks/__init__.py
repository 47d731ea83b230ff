"""Model comparison, fit checks, backtests and repeated studies."""
