"""The radar's interference limit: how a design is made to meet it, and how that is checked afterwards.

Solvers can limit only the mean interference at a finite set of protection points, but the limit may apply to
a quantile and to a whole zone. Constraint generation closes that gap. It solves, checks the design, adds the
worst places as new protection points, and solves again. A *guard* is the class that does the checking for one
kind of design. `pzbf verify` checks a stored design again, with a separate and simpler simulation.

- `constraint_generation`: the loop, its parameters, and the interface of a guard.
- `protection`: the limit for one network, and the constraints that follow from it.
- `beam_constraints`: the form in which a beamforming scheme gets its constraints.
- `cell_guards`: the guards for beams that protect a zone of square cells.
- `interference` and `peaks`: the mean interference as a function of place, and the search for its maxima.
- `field/`: pointing errors, scatter and reflections, with their means and their Monte Carlo trials.
- `area/`: real protection areas, with terrain, a rotating radar antenna and move lists.
- `grants/`: caps on each site's EIRP, which let the sites design their beams independently.
"""
