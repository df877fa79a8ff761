// For people's own queries. Ours go through LosstomoRouter, and work without it.
CREATE INDEX losstomo_router_by_key IF NOT EXISTS FOR (r:Router) ON (r.map, r.key)
