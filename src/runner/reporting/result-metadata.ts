import type { Finished } from '../../contract/runner/run-plan.js';
import type { Masker } from '../../lib/masking.js';
import { truncate } from '../../lib/text.js';

const MAX_REPORTED_DENIALS = 20;

/** The callback's `result_metadata`: what the agent passed to `finish`, and the tool uses that were denied. */
export function resultMetadata(
  finish: Finished | null,
  denied: string[],
  masker: Masker,
): Record<string, unknown> | undefined {
  const denials = [...new Set(denied)]
    .slice(0, MAX_REPORTED_DENIALS)
    .map((what) => truncate(masker.text(what).replace(/^Allow /, ''), 500));
  if (!finish && denials.length === 0) return undefined;
  return { ...finish, ...(denials.length > 0 && { denied_tools: denials }) };
}
