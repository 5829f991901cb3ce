"""The workbench and the report. No numerics: all figures come from `core`."""
