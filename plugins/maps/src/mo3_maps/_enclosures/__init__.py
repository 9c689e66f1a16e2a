"""Finding the free space that obstacles close off, such as courtyards."""
