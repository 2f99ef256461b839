import DOMPurify from 'dompurify';
import { Marked } from 'marked';
import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { stringifyExact } from '../../../lib/exact-json.js';
import { formatCount, withVisibleControls } from '../lib/format.js';
import { asShownText } from '../lib/terminal-text.js';

/** Parsing time grows faster than the text, so a longer one is shown as it was written. */
const MARKDOWN_CHARACTERS = 32_000;
const SHOWN_CHARACTERS = 32_000;

const escape = (text: string): string => text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
const link = (href: string, html: string): string =>
  /^(https?:\/\/|mailto:)/i.test(href)
    ? `<a href="${escape(href)}" target="_blank" rel="noopener noreferrer">${html}</a>`
    : html;

const markdown = new Marked({
  breaks: true,
  // Turning these tokenizers off makes HTML in the text show as plain text.
  tokenizer: { html: () => undefined, tag: () => undefined },
  renderer: {
    // Loading an image would tell its host that the page was read, and whatever the agent put in the URL.
    image: ({ href, text }) => link(href, escape(text || href)),
    link({ href, tokens }) {
      return link(href, this.parser.parseInline(tokens));
    },
    // The page itself uses h1 and h2.
    heading({ tokens, depth }) {
      const tag = depth <= 2 ? 'h3' : 'h4';
      return `<${tag}>${this.parser.parseInline(tokens)}</${tag}>`;
    },
    checkbox: ({ checked }) => (checked ? '☑ ' : '☐ '),
  },
});

const ALLOWED = {
  ALLOWED_TAGS: 'a blockquote br code del em h3 h4 hr li ol p pre strong table tbody td th thead tr ul'.split(' '),
  ALLOWED_ATTR: ['href', 'target', 'rel', 'start'],
};

function toNodes(text: string): Node | string {
  try {
    return (
      DOMPurify.sanitize(markdown.parse(text, { async: false }), { ...ALLOWED, RETURN_DOM_FRAGMENT: true }) ?? text
    );
  } catch {
    // Nesting deep enough overflows the parser's stack.
    return text;
  }
}

function Rendered({ text }: { text: string }): VNode {
  const ref = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => ref.current?.replaceChildren(toNodes(text)), [text]);
  return <div class="markdown" dir="auto" ref={ref} />;
}

export function Markdown({ text }: { text: string }): VNode {
  return text.length > MARKDOWN_CHARACTERS ? <Plain text={text} /> : <Rendered text={text} />;
}

/** Text as it was written, a part at a time if it is long. */
export function Plain({ text, code }: { text: string; code?: boolean }): VNode {
  const [length, setLength] = useState(SHOWN_CHARACTERS);
  return (
    <div class={code ? 'verbatim code' : 'verbatim'} dir={code ? undefined : 'auto'}>
      {code ? withVisibleControls(text.slice(0, length)) : text.slice(0, length)}
      {text.length > length && (
        <button type="button" class="more" onClick={() => setLength(length * 4)}>
          Show more ({formatCount(text.length - length)} characters left)
        </button>
      )}
    </div>
  );
}

/** What an agent said. A model writes Markdown; a script's output is `verbatim`, and shown as a terminal would. */
export function Answer({ text, verbatim }: { text: string; verbatim: boolean | undefined }): VNode {
  return verbatim ? <Plain code text={asShownText(text)} /> : <Markdown text={text} />;
}

export function Json({ value }: { value: unknown }): VNode {
  return <Plain code text={typeof value === 'string' ? value : (stringifyExact(value, null, 2) ?? '')} />;
}
