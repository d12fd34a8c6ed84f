"""Finding proofs for whole regions of an affine family, along the rays of a fan. `model/fan.py` has the words."""
