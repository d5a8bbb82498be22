"""What the particle filters share: weights, resampling, motion and the life of a track."""
