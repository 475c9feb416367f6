"""The scheme `fast` and its baselines, which put a price on every constraint and search over the links to
serve.

`priced_schemes` is the entry. `link_search` chooses the links, `pricing` solves for the beams of each choice,
and `kernels` holds the compiled inner loops. `fairness` and `balance` serve the objectives fair and max-min.
"""
