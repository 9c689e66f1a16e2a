"""Obstacles from files: OpenStreetMap's buildings, GeoJSON, WKT and SUMO's polygons."""
