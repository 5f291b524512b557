"""What the exact oracle and the upper bounds share. docs/bounds.md gives the arguments."""
