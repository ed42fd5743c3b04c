"""Named parameter sets."""

from dataclasses import replace

from constitutive.laws.hypoplastic import Hypoplastic, Intergranular

_DUMP = Hypoplastic(30.7, 350e6, 0.47, 0.591, 0.908, 1.06, 0.11, 1.9, Intergranular(2, 2, 4e-4, 0.08, 1))

PRESETS = {
    # Triantafyllidis (2013), Tabellen 2, 3 and 10
    "karlsruhe-sand": Hypoplastic(30, 5800e6, 0.28, 0.53, 0.84, 1.00, 0.13, 1.0, Intergranular(5, 2, 1e-4, 0.05, 1)),
    "rhenish-dump": _DUMP,
    "rhenish-dump-27": replace(_DUMP, phi_c=27),
    # Niemunis & Herle (1997), taken at second hand; it also circulates with beta = 1.5
    "hochstetten-sand": Hypoplastic(33, 1000e6, 0.25, 0.55, 0.95, 1.05, 0.25, 1.0, Intergranular(5, 2, 1e-4, 0.5, 6)),
}
