"""The model as geometry: outline, zones, water, slip paths and mesh. Shaking, seepage and stability start here."""
