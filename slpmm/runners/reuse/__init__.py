"""The keys under which runs and other findings are kept. When in doubt, a thing is computed again."""
