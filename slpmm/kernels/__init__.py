"""Compiled inner loops. Each is compiled on first use, for one signature, while the clock of a run stands still."""
