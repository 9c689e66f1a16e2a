"""A run: its start, the compiled step loop, and the samples that it yields."""
