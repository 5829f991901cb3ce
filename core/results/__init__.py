"""What a study gives back. Tabs, the report, JSON and HDF5 all draw on the one `Result`."""
