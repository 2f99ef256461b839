import { splitItems, type Git } from './git.js';

/** Settings about one repository's layout and file system. `git init` chooses these for the copy. */
const OWN_LAYOUT =
  /^core\.(bare|worktree|repositoryformatversion|sparsecheckout\w*|filemode|symlinks|ignorecase|precomposeunicode|logallrefupdates)$/;
/** Includes are already expanded in the list. Of the extensions, a copy needs only the remote of a partial clone. */
const NOT_COPIED = /^(include(if)?\.|extensions\.(?!partialclone$))/;

function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
}

/**
 * A repository's local settings, with includes expanded, as the text of a config file with one character for each byte.
 */
export async function settingsOf(source: Git): Promise<string> {
  const entries = splitItems(await source(['config', '--local', '--includes', '--list', '-z'], { bytes: true }));
  return entries
    .flatMap((entry) => {
      const [, key = '', value] = /^([^\n]*)(?:\n(.*))?$/s.exec(entry) ?? [];
      const [, section, subsection, name] = /^([^.]+)\.(?:(.*)\.)?([^.]+)$/.exec(key) ?? [];
      if (!name || OWN_LAYOUT.test(key) || NOT_COPIED.test(key)) return [];
      const heading = subsection === undefined ? section : `${section} ${quoted(subsection)}`;
      return `[${heading}]\n\t${name}${value === undefined ? '' : ` = ${quoted(value)}`}\n`;
    })
    .join('');
}
