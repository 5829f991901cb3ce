"""Controllers and estimators, and what they achieve on a model."""
