"""The half of the field problems that is held out. Judge a finished change on them, and choose nothing by them."""
