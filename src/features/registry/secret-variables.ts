// The environment variable that a secret becomes when a task or an agent lists it in `secrets`.
import { envName } from '../../contract/api/fields.js';

/** A secret in place of one of these would break the agent's programs, or be overwritten before they read it. */
const TAKEN_VARIABLES = new Set([
  // The system and the shell.
  ...'PATH HOME SHELL TMPDIR LANG PWD OLDPWD IFS PPID SHLVL OPTIND LINENO'.split(' '),
  // These name code that other programs then run.
  ...'LD_PRELOAD LD_LIBRARY_PATH LD_AUDIT BASH_ENV'.split(' '),
  // Longhaul sets these at the launch, besides those that `envName` refuses.
  ...'TASK_ID BRIEF_KEY LONGHAUL_ATTEMPT_NUMBER'.split(' '),
]);

/** `github-token` becomes GITHUB_TOKEN. No variable starts with a digit, so `1password` becomes _1PASSWORD. */
export function variableFor(slug: string): string {
  return slug.toUpperCase().replace(/[.-]/g, '_').replace(/^\d/, '_$&');
}

export function isReserved(variable: string): boolean {
  return TAKEN_VARIABLES.has(variable) || !envName.safeParse(variable).success;
}

/** Why these secrets cannot each become a variable of their own, with the cure. */
export function variableIssues(slugs: string[]): string[] {
  const issues: string[] = [];
  const slugByVariable = new Map<string, string>();
  for (const slug of new Set(slugs)) {
    const variable = variableFor(slug);
    const other = slugByVariable.get(variable);
    if (isReserved(variable))
      issues.push(
        `'${slug}' would replace the variable ${variable}; store it under another name, such as 'my-${slug}'`,
      );
    else if (other) issues.push(`'${other}' and '${slug}' would both become ${variable}; list only one, or rename one`);
    slugByVariable.set(variable, slug);
  }
  return issues;
}

/** What someone who stores this secret may not expect. Any name is stored, since a service or git can use any. */
export function nameWarnings(slug: string, storedSlugs: Iterable<string>): string[] {
  const variable = variableFor(slug);
  if (isReserved(variable)) {
    return [
      `would replace the variable ${variable}, so no task or agent can list this secret; ` +
        `store it under another name, such as 'my-${slug}', unless it is only for a service or a repository`,
    ];
  }
  const rivals = [...storedSlugs].filter((other) => other !== slug && variableFor(other) === variable);
  return [
    ...(variable.startsWith('_') ? [`becomes the variable ${variable}, since none may start with a digit`] : []),
    ...rivals.map(
      (other) => `becomes the variable ${variable}, as '${other}' does, so a task can list only one of them`,
    ),
  ];
}
