"""What was accepted after a grid was built: the third path from a record to an answer.

The grid and the exact answer both need terrain and geometry, which the lookup does not have. So until the
next build, each newer record closes a convex area that holds every zone which it could have (`closures`), and
those are laid over the grid's own cells (`overlay`). They only ever take channels away.
"""
