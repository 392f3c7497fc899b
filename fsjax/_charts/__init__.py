"""Gantt charts and the course of a search."""
