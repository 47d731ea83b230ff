"""PyMC graphs, sampling and convergence. The only importer of PyMC, nutpie and ArviZ."""
