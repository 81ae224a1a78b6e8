"""Unicore UM980 and UM982, which take bare words as commands and are silent from the factory.

The driver rests on the maker's command manual and on real exchanges with builds 11833 to 25164.
"""
