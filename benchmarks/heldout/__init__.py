"""Quality on held-out samples. docs/heldout.md has the method and the figures."""
