"""The model as geometry: its outline, slip paths, water and mesh. Shaking, seepage and stability all start here."""
