"""What follows from any fit: profiles, posterior draws, simulated data, residuals and checks."""
