/** The text between `<tag>` and the last `</tag>`, since the text may itself hold a closing tag. */
export function elementText(text: string, tag: string): string | undefined {
  const [start, end] = [text.indexOf(`<${tag}>`), text.lastIndexOf(`</${tag}>`)];
  return start >= 0 && end > start ? text.slice(start + tag.length + 2, end) : undefined;
}

function withoutFirst(text: string, tags: ReadonlySet<string>): string | undefined {
  const tag = /^\s*<([\w-]+)[\s>]/.exec(text)?.[1] ?? '';
  const end = tags.has(tag) ? text.indexOf(`</${tag}>`) : -1;
  return end < 0 ? undefined : text.slice(end + tag.length + 3).trimStart();
}

function withoutLast(text: string, tags: ReadonlySet<string>): string | undefined {
  const tag = /<\/([\w-]+)>$/.exec(text.trimEnd().slice(-100))?.[1] ?? '';
  const start = tags.has(tag) ? text.lastIndexOf(`<${tag}>`) : -1;
  if (start < 0) return undefined;
  const isInSentence = text[start - 1] === ' ' && text[start + tag.length + 2] !== '\n';
  return isInSentence ? undefined : text.slice(0, start).trimEnd();
}

/**
 * Removes the elements with these tags that a CLI has put before and after a message.
 * An element in the middle stays, and so does one that is not closed: there, the user is writing about the tag.
 */
export function withoutElements(message: string, tags: ReadonlySet<string>): string {
  let text = message;
  for (let shorter; (shorter = withoutFirst(text, tags)) !== undefined;) text = shorter;
  for (let shorter; (shorter = withoutLast(text, tags)) !== undefined;) text = shorter;
  return text;
}
