"""What follows from one sample's estimate: its intervals, its tests and its cautions."""
