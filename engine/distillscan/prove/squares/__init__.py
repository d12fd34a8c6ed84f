"""Finding squares certificates. docs/squares.md has the mathematics."""
