"""Projects on disk: the description as TOML, and the whole workspace as HDF5."""
