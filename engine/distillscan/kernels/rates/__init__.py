"""The kernels of the two bounds on a rate."""
