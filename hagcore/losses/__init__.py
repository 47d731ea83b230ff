"""From a user's file to a loss history: reading, columns, window and threshold diagnostics."""
