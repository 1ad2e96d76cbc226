"""One module for each command. They parse arguments and print; `hpcrnot.api` does the work."""
