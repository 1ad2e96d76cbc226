"""What is measured during a run, one file for each. `catalogue.py` lists them."""
