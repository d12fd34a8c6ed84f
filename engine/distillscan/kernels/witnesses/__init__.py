"""The kernels of the search for witnesses."""
