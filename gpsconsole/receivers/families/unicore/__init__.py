"""The Unicore UM980 and UM982, whose commands are bare words."""
