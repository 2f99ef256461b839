import { dirname, join, relative } from 'node:path';

/** Lowest first. A feature imports only those before it, so no two can import each other. */
const FEATURES = [
  'registry',
  'api-keys',
  'workers',
  'attempts',
  'tasks',
  'traces',
  'queue',
  'files',
  'events',
  'sessions',
  'launch-config',
  'submission',
  'warm-pools',
  'logs',
  'recovery',
  'execution',
  'agent-protocol',
  'session-history',
  'triggers',
  'webhooks',
  'definitions',
  'idempotency',
  'chat',
  'retention',
  'dashboard',
  'secrets',
  'diagnoses',
];

const SHARED = ['src/contract', 'src/lib'];

/** What each layer may import besides itself. */
const MAY_IMPORT = {
  'src/apps': ['activities', 'src/client', 'src/features', 'src/platform', ...SHARED],
  workflows: SHARED,
  activities: ['src/features', 'src/platform', ...SHARED],
  'src/features': ['src/platform', ...SHARED],
  'src/client': ['src/platform/config', ...SHARED],
  'src/platform': SHARED,
  'src/runner': SHARED,
  'src/contract': ['src/lib'],
  'src/lib': [],
};

const isIn = (path, folder) => path.startsWith(`${folder}/`);
const featureOf = (path) => /^src\/features\/([^/]+)\//.exec(path)?.[1];

function featureProblem(from, to) {
  const [importer, imported] = [featureOf(from), featureOf(to)];
  if (!importer || !imported) return undefined;
  const unlisted = [importer, imported].find((name) => !FEATURES.includes(name));
  if (unlisted) return `Add the feature '${unlisted}' to FEATURES in scripts/lint/layers.mjs.`;
  if (FEATURES.indexOf(imported) <= FEATURES.indexOf(importer)) return undefined;
  return `'${importer}' is below '${imported}', and cannot import it. Move the shared part down, or pass in a hook.`;
}

function problemWith(from, to, isTypeOnly) {
  const layer = Object.keys(MAY_IMPORT).find((folder) => isIn(from, folder));
  if (!layer) return `Add the folder of ${from} to MAY_IMPORT in scripts/lint/layers.mjs.`;
  if (isIn(to, layer)) return featureProblem(from, to);
  // A workflow calls activities by name, and needs only their types.
  if (layer === 'workflows' && isTypeOnly && isIn(to, 'activities')) return undefined;
  if (MAY_IMPORT[layer].some((folder) => isIn(to, folder))) return undefined;
  return `${layer} may import only ${[layer, ...MAY_IMPORT[layer]].join(', ')}.`;
}

export const layers = {
  create(context) {
    const from = relative(context.cwd, context.filename);
    const check = ({ source, importKind }) => {
      if (!source?.value?.startsWith('.')) return;
      const message = problemWith(from, join(dirname(from), source.value), importKind === 'type');
      if (message) context.report({ node: source, message });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
    };
  },
};
