"""Who calls the step loop: one thread, several, or one node after another."""
