"""What a few frames and a star list show of the ILMT's camera and clock."""
