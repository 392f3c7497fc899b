"""Schedules that leave the order of some operations open (Aloulou and Artigues)."""
