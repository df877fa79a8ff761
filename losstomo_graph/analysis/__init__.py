"""From measured paths to one result, whatever the method."""
