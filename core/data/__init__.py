"""Plant data: reading files into a `Dataset`, and putting it on a study's regular grid."""
