"""Reading, changing, proving, saving and undoing settings; profiles."""
