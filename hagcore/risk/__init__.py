"""From parameters or posterior draws to VaR, CVaR and their numerical errors."""
