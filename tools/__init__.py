"""Scripts that make the files which the package and the docs carry."""
