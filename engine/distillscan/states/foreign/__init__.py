"""Other packages' objects: their numbers and dims, and channels as Choi states."""
