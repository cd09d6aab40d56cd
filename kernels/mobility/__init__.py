"""Whether the particles in a structure move less than the others."""
