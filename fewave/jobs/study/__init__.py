"""Running a study on the cores of this machine or on a cluster."""
