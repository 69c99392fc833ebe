"""These modules read what is known of the roads: matrices, lists of arcs, and OSRM's replies."""
