# A scheme of your own beside the built-in ones. Running this file runs the code in my_scheme.py.
scenario: {draws: 3}
sweep:
  threshold_dbm: [-130, -120, -110]
cases:
  - {scheme: "my_scheme:regularised_zf", label: My scheme}
  - {scheme: fast}
  - {scheme: zf}
