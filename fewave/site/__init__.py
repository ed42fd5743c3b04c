"""The model as the solver needs it: elements, loads, supports, the state at rest and the motion at the base."""
