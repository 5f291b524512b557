"""Files: networks, teams and scenarios in; plans out."""
