"""Shops with parallel machines, downtime or hard rules, where a job is no max-plus operator."""
