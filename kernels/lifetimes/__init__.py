"""Follows any kind of cluster from frame to frame. It knows them only as sets of particles."""
