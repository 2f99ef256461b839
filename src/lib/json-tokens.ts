const [QUOTE, BACKSLASH] = [0x22, 0x5c];

/** The index after the quote that closes a string, or the text's length. */
export function endOfString(text: string, from: number): number {
  const quote = text.indexOf('"', from);
  if (quote < 0) return text.length;
  if (text.charCodeAt(quote - 1) !== BACKSLASH) return quote + 1;
  let index = from;
  for (let code; index < text.length && (code = text.charCodeAt(index++)) !== QUOTE;) if (code === BACKSLASH) index++;
  return Math.min(index, text.length);
}
