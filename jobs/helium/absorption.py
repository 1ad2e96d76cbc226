"""Draw a run of `helium_absorption` beside the measured cross-section: absorption.py RUN PICTURE."""

import sys

import numpy as np
from matplotlib.figure import Figure

import hpcrnot

HARTREE_EV = 27.211386
# Photon energy in eV, and the cross-section in Mb that Samson et al. (1994) measured to 1-1.5 %. The values are those
# of the LupoLab/optmat collection.
MEASURED = {27: 6.40, 30: 5.38, 35: 4.09, 40: 3.16, 45: 2.48, 50: 2.02, 55: 1.67}

run, picture = sys.argv[1:]
result = hpcrnot.open_result(run)
found = hpcrnot.spectrum(result, "cross-section", padding=4)
energies = found.omega * HARTREE_EV
for energy, measured in MEASURED.items():
    ours = np.interp(energy, energies, found.megabarn)
    print(f"{energy} eV: {ours:.3f} Mb, measured {measured:.2f} ({ours / measured - 1:+.1%})")

figure = Figure((8, 4.2), layout="constrained")
axes = figure.add_subplot(xlim=(19, 58), ylim=(0, 12), xlabel="photon energy (eV)", ylabel="cross-section (Mb)")
axes.plot(energies, found.megabarn, label=f"hpcrnot, {result.job.method.orbitals} orbitals")
axes.plot(MEASURED.keys(), MEASURED.values(), "ko", label="measured by Samson et al. (1994)")
threshold = hpcrnot.landmarks(result).ip * HARTREE_EV
axes.axvline(threshold, color="0.5", linestyle="--", linewidth=0.8, label="ionisation threshold")
axes.legend(frameon=False)
figure.savefig(picture, dpi=150)
