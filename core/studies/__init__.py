"""The studies, one folder each. `registry` lists them and is the one way to run them."""
