"""Keep a study on disk, as a `manifest` and many `parts` in a locked folder."""
