/** Users' text for Temporal's UI, which renders Markdown. In a code span nothing is a link, an image or HTML. */
export function asCode(text: string): string {
  return `\`${text.replace(/[`\s]+/g, ' ').trim() || ' '}\``;
}
