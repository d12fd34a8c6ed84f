"""The kernels of the search for certificates."""
