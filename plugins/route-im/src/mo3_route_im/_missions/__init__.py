"""The mission files of QGroundControl and Mission Planner."""
