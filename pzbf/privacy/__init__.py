"""The mathematics of location privacy: how a zone is picked, and what an attacker learns from it.

The radar stands in one of C candidate cells. A *mechanism* picks a zone, a set of cells that includes the
radar's, and the network protects that whole zone. The *prior* is the attacker's probability for each cell
before it has seen anything, and its *belief* is the posterior afterwards.
"""
