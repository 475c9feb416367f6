"""The maps and the printed summary of a study of real protection areas under WInnForum's rules."""
