"""The bundled jobs, installed as `hpcrnot.jobs`."""
