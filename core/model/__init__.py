"""Process models as numbers: step responses, linear state-space forms and equation models."""
