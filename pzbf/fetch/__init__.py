"""`pzbf fetch`: the public data of a study. Nothing else in pzbf downloads."""
