"""From a stored run to F₁ and χ of slip bodies that were not named before it, and to the χ map."""
