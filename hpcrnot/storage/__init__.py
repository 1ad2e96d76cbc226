"""Result files and checkpoints: the only importer of h5py."""
