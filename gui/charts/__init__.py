"""Charts, drawn by the same code on screen, in the report and in exported files."""
