// Keeping this index up to date would double the memory needed to publish a huge map.
DROP INDEX losstomo_router_by_key IF EXISTS
