import type { Check, Checks } from '../../contract/api/diagnoses.js';
import type { PartReport } from '../../platform/db/tables/diagnoses.js';

function joinDistinct(texts: (string | undefined)[]): string {
  return [...new Set(texts)].filter(Boolean).join(' ');
}

/** Passes only if each of the checks does. */
export function mergeChecks(checks: Check[]): Check {
  if (checks.some(({ ok }) => !ok)) return { ok: false, error: joinDistinct(checks.map(({ error }) => error)) };
  const note = joinDistinct(checks.map((check) => check.note));
  return { ok: true, ...(note && { note }) };
}

/** One check of each name. An error is given once, with the processes that have it. */
export function mergeReports(reports: PartReport[]): Checks {
  const merge = (name: string): Check => {
    const named = reports.flatMap(({ checks }): Check[] => {
      const check = checks[name];
      if (!check || check.ok) return check ? [check] : [];
      const affected = reports.filter((other) => other.checks[name]?.error === check.error).map(({ by }) => by);
      const others = affected.length > 1 ? ` and ${affected.length - 1} more` : '';
      return [{ ok: false, error: `[${affected[0]}${others}] ${check.error}` }];
    });
    return mergeChecks(named);
  };
  const names = new Set(reports.flatMap(({ checks }) => Object.keys(checks)));
  return Object.fromEntries([...names].map((name) => [name, merge(name)]));
}
