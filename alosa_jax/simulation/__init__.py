"""Simulations: the estimator study, projections and strategy evaluation, in chunks that can run anywhere."""
