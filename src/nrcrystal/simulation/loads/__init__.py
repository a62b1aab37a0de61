"""All that acts on a sample, each as a `Load`. `listed.py` has the list of them."""
