"""The project description: what the user states about the plant. It imports nothing else of core's layers."""
