"""A report as a Word document that looks like the PDF.

Its text has named styles, real lists and real fields, so that it can be edited, and a company's template restyles it.
"""

from gui.report.word.writer import write_word

__all__ = ["write_word"]
