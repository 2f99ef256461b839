import { LonghaulError } from '../../../client/error.js';
import type { ApplyResult, DefinitionOutcome } from '../../../contract/api/definitions.js';
import { CliError } from '../cli-error.js';
import { requireConsent, willAsk, type YesOption } from '../confirm.js';
import { connect } from '../connect.js';
import { readDefinitions, withFileName, type Definitions } from '../definitions/read.js';
import { print, printJson, printNotice, printWarnings, table, type JsonOption } from '../output.js';
import { revealed } from '../safe-text.js';

export interface ApplyOptions extends JsonOption, YesOption {
  file: string[];
  dryRun?: boolean;
  set?: string;
  prune?: boolean;
}

function reworded(error: LonghaulError, message: string, issues = error.validationErrors): LonghaulError {
  return new LonghaulError(message, error.status, issues, undefined, error.code, { usedBy: error.usedBy });
}

async function send(definitions: Definitions, options: ApplyOptions): Promise<ApplyResult> {
  const { dryRun, set, prune, yes } = options;
  const call = { method: 'POST', body: definitions.document, query: { set, prune, force: prune && yes } };
  try {
    return await connect().transport.json<ApplyResult>(`/api/v1/apply${dryRun ? '/dry-run' : ''}`, call);
  } catch (error) {
    if (!(error instanceof LonghaulError)) throw error;
    if (error.code === 'in_use' && !yes) {
      if (!willAsk(options))
        throw reworded(
          error,
          'Pruning would delete what is in use, so nothing was changed. To prune anyway, add --yes.',
        );
      printNotice(error.message);
      await requireConsent('Prune anyway?', options, 'Nothing was changed.');
      return send(definitions, { ...options, yes: true });
    }
    if (error.validationErrors.length === 0) throw error;
    const issues = error.validationErrors.map((issue) => withFileName(issue, definitions));
    throw reworded(error, 'Invalid definitions, so nothing was changed.', issues);
  }
}

function describeChanges(changes: DefinitionOutcome[]): string {
  return table(
    changes.map(({ kind, slug, outcome, version, id }) => {
      const detail = version > 0 ? `version ${version}` : id;
      return [`${kind}/${slug}`, outcome, ...(detail ? [detail] : [])];
    }),
  );
}

function describeNewSecrets(changes: DefinitionOutcome[]): string[] {
  return changes.flatMap(({ kind, slug, fire_url, signing_secret }) => [
    ...(fire_url ? [`The fire URL of ${kind}/${slug}, shown only this once: ${fire_url}`] : []),
    ...(signing_secret ? [`The signing secret of ${kind}/${slug}, shown only this once: ${signing_secret}`] : []),
  ]);
}

export async function apply(options: ApplyOptions): Promise<void> {
  if (options.prune && options.set === undefined) {
    throw new CliError(
      'usage',
      '--prune needs --set NAME. It deletes only what an earlier apply with the same --set stored, so that it never takes what others made.',
    );
  }
  const definitions = await readDefinitions(options.file);
  if (!options.json) for (const notice of definitions.skipped) printNotice(notice);
  // A wrong folder must not empty the set.
  if (options.prune && definitions.skipped.length > 0 && Object.keys(definitions.document).length === 0)
    throw new CliError(
      'usage',
      'Every file was skipped, so nothing was pruned. To empty the set, apply a file that holds {}.',
    );
  const { changes, warnings } = await send(definitions, options);
  if (options.json) return printJson({ changes, warnings, skipped: definitions.skipped });
  for (const { diff } of changes) if (diff) print(revealed(diff));
  if (changes.length > 0) print(describeChanges(changes));
  for (const line of describeNewSecrets(changes)) print(line);
  printWarnings(warnings);
  if (options.dryRun) printNotice('This was a dry run, so nothing was changed.');
}
