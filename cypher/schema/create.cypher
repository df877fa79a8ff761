// Constraints and indexes, one statement each. Uniqueness is asked only of our own labels, since
// other people's nodes may be labelled Router too.
CREATE CONSTRAINT losstomo_schema IF NOT EXISTS FOR (s:LosstomoSchema) REQUIRE s.name IS UNIQUE;
CREATE CONSTRAINT losstomo_map IF NOT EXISTS FOR (m:LosstomoMap) REQUIRE m.name IS UNIQUE;
CREATE CONSTRAINT losstomo_build IF NOT EXISTS FOR (b:LosstomoBuild) REQUIRE b.id IS UNIQUE;
CREATE CONSTRAINT losstomo_router IF NOT EXISTS FOR (r:LosstomoRouter) REQUIRE (r.build, r.key) IS UNIQUE;
CREATE CONSTRAINT losstomo_tree IF NOT EXISTS FOR (t:LosstomoTree) REQUIRE t.name IS UNIQUE;
CREATE CONSTRAINT losstomo_run IF NOT EXISTS FOR (r:LosstomoRun) REQUIRE r.id IS UNIQUE;
CREATE CONSTRAINT losstomo_data IF NOT EXISTS FOR (d:LosstomoData) REQUIRE d.id IS UNIQUE;
CREATE INDEX losstomo_trees_of_map IF NOT EXISTS FOR (t:LosstomoTree) ON (t.map);
CREATE INDEX losstomo_tree_link IF NOT EXISTS FOR ()-[l:TREE_LINK]-() ON (l.tree);
CREATE INDEX losstomo_hotspot IF NOT EXISTS FOR ()-[h:HOTSPOT]-() ON (h.tree);
CREATE INDEX losstomo_former_hotspot IF NOT EXISTS FOR ()-[h:FORMER_HOTSPOT]-() ON (h.tree);
CREATE INDEX losstomo_or_here IF NOT EXISTS FOR ()-[h:OR_HERE]-() ON (h.tree);
CREATE INDEX losstomo_delay IF NOT EXISTS FOR ()-[h:DELAY]-() ON (h.tree);
CREATE INDEX losstomo_finding IF NOT EXISTS FOR ()-[l:LINK]-() ON (l.finding_map)
