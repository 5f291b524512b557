"""From a route to what a MAVLink autopilot is told: its line, heights, pace and fence."""
