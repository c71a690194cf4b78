"""The height of the ground: elevation files, the surface laid over them, and HAAT.

HAAT is the height above average terrain, which §73.684(d) takes along radials from a site.
"""
