interface DiffLine {
  kind: 'hunk' | 'added' | 'removed' | 'same' | 'remark';
  text: string;
  before?: number;
  after?: number;
}

export interface FileDiff {
  path: string;
  /** Such as "New" or "Binary". */
  labels: string[];
  added: number;
  removed: number;
  lines: DiffLine[];
}

const ESCAPED: Record<string, string> = { n: '\n', t: '\t' };

/** Git quotes a name with unusual characters, and writes their bytes in octal. */
function unquote(name: string): string {
  if (!name.startsWith('"')) return name;
  return name.slice(1, -1).replace(/(?:\\[0-7]{3})+|\\(.)/g, (run, letter?: string) => {
    if (letter) return ESCAPED[letter] ?? letter;
    return new TextDecoder().decode(Uint8Array.from(run.slice(1).split('\\'), (digits) => Number.parseInt(digits, 8)));
  });
}

function readHeader(file: FileDiff, line: string): void {
  if (line.startsWith('new file')) file.labels.push('New');
  else if (line.startsWith('deleted file')) file.labels.push('Deleted');
  else if (line.startsWith('new mode ')) file.labels.push(`Mode ${line.slice(-3)}`);
  else if (line.startsWith('rename from ')) file.labels.push(`Was ${unquote(line.slice('rename from '.length))}`);
  else if (line.startsWith('rename to ')) file.path = unquote(line.slice('rename to '.length));
  else if (/^(GIT binary patch|Binary files )/.test(line)) file.labels.push('Binary');
}

/** Reads the output of `git diff`. */
export function parsePatch(patch: string): FileDiff[] {
  const files: FileDiff[] = [];
  let before = 0;
  let after = 0;
  for (const line of patch.split('\n')) {
    const file = files.at(-1);
    const hunk = /^@@ -(\d+)(?:,\d+)? \+(\d+)/.exec(line);
    const text = line.slice(1);
    if (line.startsWith('diff --git ')) {
      // Split `a/NAME b/NAME` in the middle, since a name may hold spaces. For a rename, later lines correct it.
      const names = line.slice('diff --git '.length);
      const path = unquote(names.slice((names.length + 1) / 2)).slice('b/'.length);
      files.push({ path, labels: [], added: 0, removed: 0, lines: [] });
    } else if (!file) continue;
    else if (hunk) {
      [before, after] = [Number(hunk[1]), Number(hunk[2])];
      file.lines.push({ kind: 'hunk', text: line });
    } else if (file.lines.length === 0) readHeader(file, line);
    else if (line.startsWith('+')) {
      file.added++;
      file.lines.push({ kind: 'added', text, after: after++ });
    } else if (line.startsWith('-')) {
      file.removed++;
      file.lines.push({ kind: 'removed', text, before: before++ });
    } else if (line.startsWith(' ')) file.lines.push({ kind: 'same', text, before: before++, after: after++ });
    else if (line.startsWith('\\')) file.lines.push({ kind: 'remark', text });
  }
  return files;
}
