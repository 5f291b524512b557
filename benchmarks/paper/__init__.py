"""The experiments of Jorgensen, Chen, Milam and Pavone, "The Team Surviving Orienteers Problem"."""
