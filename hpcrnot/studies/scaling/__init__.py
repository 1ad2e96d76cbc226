"""How long a job takes, and how that changes with its ranks: probes, studies and the cost model."""
