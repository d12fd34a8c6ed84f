"""The exact check of a core for all copies. docs/all-copies.md has the proof, and the same symbols."""
