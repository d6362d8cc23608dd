"""Groups of disjoint routes (FARgdp): how they are held (`groups`) and found (`find`)."""
