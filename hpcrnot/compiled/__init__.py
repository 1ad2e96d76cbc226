"""What both solvers build their inner loops from: numba, vector arithmetic and FFTW plans."""
