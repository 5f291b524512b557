"""What a problem and a plan are. Nothing here searches."""
