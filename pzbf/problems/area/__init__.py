"""What the problems on a real protection area share: move lists, and the columns about the devices."""
