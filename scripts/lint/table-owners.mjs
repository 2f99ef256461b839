import { relative } from 'node:path';

/** The folder whose store alone writes each table. */
const TABLES_BY_OWNER = {
  'src/features/api-keys': ['api_keys'],
  'src/features/attempts': ['attempts'],
  'src/features/chat': ['open_chat_calls', 'chat_calls'],
  'src/features/definitions': ['definition_sets'],
  'src/features/diagnoses': ['diagnosis_parts'],
  'src/features/events': ['task_events', 'task_messages'],
  'src/features/files': ['files', 'task_files', 'caches'],
  'src/features/idempotency': ['idempotency_keys'],
  'src/features/logs': ['log_chunks', 'log_times'],
  'src/features/queue': ['queue_limits'],
  'src/features/registry': ['registry'],
  'src/features/session-history': [
    'discarded_summaries',
    'history_files',
    'session_entries',
    'session_imports',
    'session_index',
    'session_summaries',
    'session_tags',
    'session_terms',
    'tags',
  ],
  'src/features/sessions': ['sessions'],
  'src/features/tasks': ['tasks', 'task_inputs'],
  'src/features/traces': ['trace_exports'],
  'src/features/triggers': ['triggers'],
  'src/features/warm-pools': ['warm_pods'],
  'src/features/webhooks': ['webhooks', 'webhook_deliveries'],
  'src/features/workers': ['workers'],
  'src/platform/db': ['installation', 'paces', 'rate_limits'],
};

const STORE = /[/-]store(\.ts$|\/)|^src\/platform\/db\//;
const READ_MODEL = /[/-]queries\.ts$/;
const WRITE_METHODS = ['insertInto', 'updateTable', 'deleteFrom'];
const RAW_WRITE = /\b(?:insert into|delete from) (\w+)|\bupdate (\w+)(?: \w+)?\s+set\b/g;

function writeProblem(path, table) {
  const owner = Object.keys(TABLES_BY_OWNER).find((folder) => TABLES_BY_OWNER[folder].includes(table));
  if (!owner) return `Give the table '${table}' an owner in scripts/lint/table-owners.mjs.`;
  if (path.startsWith(`${owner}/`) && STORE.test(path)) return undefined;
  return `Only the store in ${owner} writes '${table}'. Add a function there, and call it.`;
}

export const tableOwners = {
  create(context) {
    const path = relative(context.cwd, context.filename);
    const check = (node, writtenTables) => {
      const message =
        STORE.test(path) || READ_MODEL.test(path)
          ? writtenTables.map((table) => writeProblem(path, table)).find(Boolean)
          : 'SQL belongs in a store (store.ts, NOUN-store.ts) or a read model (queries.ts, NOUN-queries.ts).';
      if (message) context.report({ node, message });
    };
    return {
      CallExpression(node) {
        const method = node.callee.property?.name;
        if (method === 'selectFrom') check(node, []);
        if (WRITE_METHODS.includes(method)) check(node, [node.arguments[0].value?.split(' ')[0]]);
      },
      TaggedTemplateExpression(node) {
        if (node.tag.name !== 'sql') return;
        const text = node.quasi.quasis.map(({ value }) => value.raw).join('?');
        check(
          node,
          [...text.matchAll(RAW_WRITE)].map(([, table, updated]) => table ?? updated),
        );
      },
    };
  },
};
