import { itemsOf, type Git } from './git.js';

/** Settings that describe one repository's folders and file system, and that `git init` chooses for the copy. */
const OWN_LAYOUT =
  /^core\.(bare|worktree|repositoryformatversion|sparsecheckout\w*|filemode|symlinks|ignorecase|precomposeunicode|logallrefupdates)$/;
/** What an include names is in the list already, and a partial clone's remote is the only extension that a copy shares. */
const NOT_COPIED = /^(include(if)?\.|extensions\.(?!partialclone$))/;

function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
}

/** A repository's own settings, those that it includes among them, as the text of a config file in single bytes. */
export async function settingsOf(source: Git): Promise<string> {
  const entries = itemsOf(await source(['config', '--local', '--includes', '--list', '-z'], { bytes: true }));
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
