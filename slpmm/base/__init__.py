"""The ground floor: errors, checks of settings, files, signals, and what earlier releases promised."""
