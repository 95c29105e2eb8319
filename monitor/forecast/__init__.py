"""Per-patient seizure forecasts, and their test against chance."""
