// The caps on a transaction's memory, where this user may see them.
SHOW SETTINGS YIELD name, value
WHERE name ENDS WITH 'memory.transaction.total.max' OR name = 'db.memory.transaction.max'
RETURN value
