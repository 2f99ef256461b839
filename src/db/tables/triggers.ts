export interface TriggerTables {}
