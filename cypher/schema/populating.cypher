// How many of our indexes are not ready yet.
SHOW INDEXES YIELD name, state
WHERE name STARTS WITH 'losstomo_' AND state = 'POPULATING'
RETURN count(*) AS indexes
