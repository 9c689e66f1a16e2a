"""Statistics of radio links: contacts, partitions and serving stations."""
