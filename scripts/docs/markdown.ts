export function table(header: string[], rows: string[][]): string {
  const line = (cells: string[]): string => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |`;
  return [header, header.map(() => '-'), ...rows].map(line).join('\n');
}

export function section(heading: string, ...blocks: string[]): string {
  return [`## ${heading}`, ...blocks].join('\n\n');
}

export function code(text: string): string {
  return `\`${text}\``;
}

/** Keeps Markdown from reading plain text, such as `*` or `<id>`, as emphasis or HTML. Code spans stay as they are. */
export function escapeText(text: string): string {
  return text.replace(/`[^`]*`|[*<]/g, (match) => (match.startsWith('`') ? match : `\\${match}`));
}
