/** Wraps untrusted text in a Markdown code span, where it cannot become a link, an image or HTML. */
export function asCode(text: string): string {
  return `\`${text.replace(/[`\s]+/g, ' ').trim() || ' '}\``;
}
