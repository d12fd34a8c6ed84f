"""File formats. Each reader lists the arrays in a file, and loads one on demand."""
