"""The built-in mesher.

`features` sorts the drawn lines into gentle guides and steep faces. `stations` chooses the verticals, `columns` puts
nodes on them, and `strips` joins neighbouring columns into cells, halving a strip where the size asks for it.
`fitting` then moves nodes onto the steep faces, and `triangles` and `smoothing` mend the cells that this has spoilt.
"""
