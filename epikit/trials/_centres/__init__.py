"""Multi-centre trials with a yes/no outcome."""
