"""From a file to a `Dataset`, in stages that know little of each other.

A format (`delimited`, `workbook`, `matlab`, `labview`, `dmcplus`) turns bytes into sheets of cells; `header` finds the
names and the first data row; a layout (`layouts`, `long_lists`) turns the columns into tags; `suspicions` looks over
the result. A new form of file needs one new format or one new layout.
"""
