"""Training of the models, and fitting of parameters."""
