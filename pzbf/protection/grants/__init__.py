"""Grants: caps on each site's mean EIRP by sector, which hold the limit whatever the beams."""
