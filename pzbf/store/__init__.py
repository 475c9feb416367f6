"""Result files, the journal, and instance and design files."""
