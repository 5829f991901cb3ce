"""What routine data says of one control loop, and of loops together."""
