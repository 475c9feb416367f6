# A scheme of your own beside the built-in ones. Running this file runs the code in my_scheme.py.
title: "Your own scheme beside pzbf's"
caption: "Regularised zero forcing from my_scheme.py, scored by the same evaluator. Three draws."
scenario: {draws: 3}
sweep:
  threshold_dbm: [-130, -120, -110]
cases:
  - {scheme: "my_scheme:regularised_zf", label: My scheme}
  - {scheme: fast}
  - {scheme: zf}
