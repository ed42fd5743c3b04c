"""The earthquake, from the model's keys to the motion at the base."""
