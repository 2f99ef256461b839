import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { packageFile } from '../../src/platform/config/package-files.js';

const read = (name) => parse(readFileSync(packageFile(`helm/files/${name}`), 'utf8'));

/** Every metric that the dashboard and the alerts ask for. */
export function queriedMetrics() {
  const { panels, templating } = read('dashboard.json');
  const queries = [
    ...panels.flatMap(({ targets }) => targets.map(({ expr }) => expr)),
    ...templating.list.flatMap(({ query }) => /^label_values\((.*),/.exec(query)?.[1] ?? []),
    ...read('alerts.yaml').groups.flatMap(({ rules }) => rules.map(({ expr }) => expr)),
  ];
  // What is left after labels, ranges, functions and operators is a metric, whatever its prefix.
  const others = /\{[^}]*\}|\[[^\]]*\]|\w+ by \([^)]*\)|\w+\(|\b(and|or|unless)\b/g;
  return [...new Set(queries.flatMap((query) => query.replace(others, ' ').match(/\b[a-z_]\w*/g)))];
}

/** The series in a /metrics page, with those of metrics that have no sample yet. */
export function servedMetrics(page) {
  return [...page.matchAll(/^# TYPE (\w+) (\w+)$/gm)].flatMap(([, name, type]) =>
    type === 'histogram' ? [`${name}_bucket`, `${name}_count`, `${name}_sum`] : name,
  );
}
