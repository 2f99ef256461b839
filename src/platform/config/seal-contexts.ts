/** Frozen: stored values were encrypted with these exact bytes as AES-GCM's associated data. */
const ASSOCIATED_DATA = {
  secret: (id: string): string => `The secret '${id}'`,
  callbackToken: (id: string): string => `The callback_token of task ${id}`,
  taskWebhookUrl: (id: string): string => `The webhook_url of task ${id}`,
  warmPodVariables: (id: string): string => `The variables for the warm pod ${id}`,
  triggerRequests: (id: string): string => `The request of trigger ${id}`,
  webhookUrl: (id: string): string => `The URL of webhook ${id}`,
  webhookSecret: (id: string): string => `The signing secret of webhook ${id}`,
  answer: (id: string): string => `The answer to the request ${id}`,
};

export type SealedKind = keyof typeof ASSOCIATED_DATA;

/** Names the row that holds a sealed value. The value opens only with the same context, so a copy in another row is useless. */
export interface SealContext {
  kind: SealedKind;
  id: string;
}

/** These labels appear only in error messages, so they may be reworded. */
const LABELS: Record<SealedKind, string> = {
  secret: 'The secret',
  callbackToken: 'The callback_token of task',
  taskWebhookUrl: 'The webhook_url of task',
  warmPodVariables: 'The environment of the warm pod',
  triggerRequests: 'The request of trigger',
  webhookUrl: 'The URL of webhook',
  webhookSecret: 'The signing secret of webhook',
  answer: 'The answer to the request',
};

export function associatedData({ kind, id }: SealContext): Buffer {
  return Buffer.from(ASSOCIATED_DATA[kind](id));
}

export function describeSealed({ kind, id }: SealContext): string {
  return `${LABELS[kind]} '${id}'`;
}
