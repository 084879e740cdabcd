"""The likelihood of a batch of samples: its values, its profile and its fiducial distribution."""
