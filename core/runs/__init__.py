"""Running projects from disk to disk: one, or a whole site's on this machine or a cluster, and ranking them."""
