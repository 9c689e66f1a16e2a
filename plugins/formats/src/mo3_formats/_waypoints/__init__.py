"""From a trace's samples to the waypoints that the simulators' formats write."""
