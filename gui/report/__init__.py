"""The report: one document for preview, printer and PDF."""
