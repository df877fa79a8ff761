// Packed data that nothing refers to any more.
UNWIND $ids AS id
MATCH (d:LosstomoData {id: id})
DELETE d
