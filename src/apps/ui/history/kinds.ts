import type { Snippet } from '../../../contract/api/sessions.js';

export const KIND_LABELS: Record<Snippet['kind'], string> = {
  user: 'User',
  assistant: 'Agent',
  tool_call: 'Tool call',
  tool_result: 'Tool output',
  name: 'Name',
  note: 'Note',
  commit: 'Commit',
  summary: 'Summary',
  workspace: 'Workspace',
  id: 'Id',
};
