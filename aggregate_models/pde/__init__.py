"""`pde`: the SEIRD+F reaction–diffusion model of Virbal and Turchuk, and the twin of agents on a map.

fields         which stage and class of people each field holds
equations      a scenario's rates as tables of flows between fields
neighbourhood  who meets whom, and how the map weighs that
barriers       who does not, near a barrier
force, stencil the compiled step
stepper        its buffers, its length and its threads
windows, doses campaigns, restrictions and quarantine zones
seeding        placing infections
solver, model  a run from day 0, and its result
live           a run that can be changed as it goes
theory         the speed of a front
"""
