"""The pages that edit the model and the controllers."""
