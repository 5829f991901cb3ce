"""The page of a study, and the form of each kind."""
