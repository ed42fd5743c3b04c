"""What every layer needs: errors, limits, progress, safe folders, and CSV and JSON text."""
