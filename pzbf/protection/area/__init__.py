"""A protection area under WInnForum's rules: its points, their neighbours, and the places between them."""
