"""How settings are declared and read, and the groups that every problem shares."""
