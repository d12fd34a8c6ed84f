"""Finding the evidence for bounds on the rate of distillation: protocols, and the σ of Rains' bound."""
