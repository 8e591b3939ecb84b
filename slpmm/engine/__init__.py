"""The compiled engine: a method's `steps` turned into machine code by numba, from the function that Python runs.

face          all that the rest of the package may call
agreement     the check that a compiled method does what it does in Python
notices       what to tell a user whose method stays in Python
method        compiling a method, keeping it in the cache, and calling it
row_functions compiling the two functions of a user's problem on a table, as kernels like a family's
binding       what a user's code refers to: settings, constants, other functions
translation   the compiler pass that turns `yield` into a call, and `self` into a tuple
guards        checks that Python makes and numba leaves out; `guarding` is the pass that puts them in
structures    the oracle, its samples and the feasible set, as compiled code holds them
counting      reference counts that are not atomic
native        calls from compiled code to kernels and back to Python
"""
