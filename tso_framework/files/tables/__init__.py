"""Tables as people save them, turned into checked values under standard names."""
