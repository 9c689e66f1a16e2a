"""Movement along streets.

A node's itinerary picks street after street. They become a course of points in its lane, with the
speed that each corner allows, and the kernel follows that. Shapely and SciPy load when used.
"""
