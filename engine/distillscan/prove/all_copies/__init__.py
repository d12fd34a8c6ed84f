"""Finding cores for all copies, and those that ship with the package."""
