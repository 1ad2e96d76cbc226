"""The one time loop: sampling, progress, checkpoints and stopping."""
