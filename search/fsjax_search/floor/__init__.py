"""The searches of a floor: a shop with parallel machines, free orders, downtime or hard rules.

A solution here is a list of *operations*, each the number job · m + machine. It states each job's machines and each
machine's order. Its timetable is the earliest that keeps them.
"""
