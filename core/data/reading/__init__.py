"""From a file to a `Dataset`, in three stages that know little of each other.

A format (`delimited`, `workbook`, `dmcplus`) turns bytes into sheets of cells; `header` finds the names and
the first data row; a layout in `layouts` turns the columns into tags. A new form of file needs one new
format or one new layout.
"""
