"""A problem together with how it is to be solved and what is asked of it; and a study, as its cases."""
