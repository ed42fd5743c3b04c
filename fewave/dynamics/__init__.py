"""From a section through the state at rest and the motion to the shaking, all in memory."""
