"""What both engines report their steps to: the totals, the checkpoints, the snapshots and the clock."""
