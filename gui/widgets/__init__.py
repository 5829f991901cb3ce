"""Forms and tables that edit the project, and small shared widgets."""
