"""The specification of an analysis, and its forms as flags, as Python values and as a TOML file."""
