"""Grants: caps on each site's mean EIRP by sector of azimuth, which a spectrum database can hand out.

Protection then has two independent steps. The database chooses caps that meet the interference limit even if
every site radiates all that it may. Each site then designs beams that stay under its own caps.

- `grant`: the sectors and their caps.
- `grant_regions`: one interface to both kinds of zone, square cells and a real protection area.
- `grant_guard`: the database's step, which checks the caps against the interference limit.
- `least_favourable`: how far any beam's EIRP can exceed its mean, which matters if a quantile is limited.
- `site_guard`: the site's step, which checks freely chosen beams against the caps.
- `bitmaps`: the site's step for a radio that must take its beams from a codebook.
- `sent_interference`: the interference that the final beams really cause, which is reported.
"""
