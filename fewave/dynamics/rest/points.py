"""The elements of a site as the material points that its laws start from."""

import numpy as np

import meshes
from constitutive import Points
from fewave.dynamics.rest.loads import Weight, integrate_upwards, true_centres
from fewave.dynamics.site.site import Site


def material_points(site: Site, stress: np.ndarray | None = None, weight: Weight | None = None) -> Points:
    """Of all elements, with their (elements, 4) effective stress; by default with none, which takes no memory."""
    body, (x, y) = site.body, true_centres(site).T
    depth_in_soil: np.ndarray | float = 0.0
    if any(material.su_gradient and material.su_level is None for material in site.materials):
        is_soil = (body.soil[:, None] == np.arange(len(body.soils))).astype(float)
        depth_in_soil = integrate_upwards(site, is_soil)[np.arange(len(x)), body.soil]
    return Points(
        np.broadcast_to(0.0, (len(x), 4)) if stress is None else stress,
        body.density,
        y,
        meshes.ground_level(site.surface, x) - y,
        depth_in_soil,
        (weight or Weight(site, site.water)).overburden(),
    )
