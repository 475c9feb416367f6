"""`rate` with `scheme: codebook`: a bitmap and a power for each site, and a scheduler for each draw."""
