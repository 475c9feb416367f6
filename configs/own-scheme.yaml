# This scenario compares a scheme of your own with the built-in ones. Running it runs the code in
# my_scheme.py.
title: "Your own scheme beside pzbf's"
caption: >-
  The regularised zero forcing in my_scheme.py is scored by the same evaluator as pzbf's own
  schemes. The curves are means over three draws.
scenario: {draws: 3}
sweep:
  threshold_dbm: [-130, -120, -110]
cases:
  - {scheme: "my_scheme:regularised_zf", label: My scheme}
  - {scheme: fast}
  - {scheme: zf}
