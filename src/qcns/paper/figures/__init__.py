"""The figures. They read datasets and compute no physics."""
