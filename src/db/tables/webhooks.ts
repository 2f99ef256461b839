export interface WebhookTables {}
