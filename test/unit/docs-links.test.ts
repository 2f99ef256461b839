import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { marked } from 'marked';
import { expect, test } from 'vitest';
import { packageFile } from '../../src/platform/config/package-files.js';

function markdownFiles(folder) {
  return readdirSync(packageFile(folder), { withFileTypes: true }).flatMap((entry) => {
    if (entry.name.startsWith('.') || ['node_modules', 'dist'].includes(entry.name)) return [];
    const path = join(folder, entry.name);
    if (entry.isDirectory()) return markdownFiles(path);
    return path.endsWith('.md') ? [path] : [];
  });
}

function tokensOf(markdown, ...types) {
  const found = [];
  void marked.walkTokens(marked.lexer(markdown), (token) => {
    if (types.includes(token.type)) found.push(token);
  });
  return found;
}

/** The anchors that GitHub gives a page's headings. */
function anchorsOf(path) {
  return tokensOf(readFileSync(path, 'utf8'), 'heading').map(({ text }) =>
    text
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}

function linksOf(page, markdown = readFileSync(packageFile(page), 'utf8')) {
  return tokensOf(markdown, 'link', 'image')
    .filter(({ href }) => !/^[a-z]+:/.test(href))
    .map(({ href }) => {
      const [file, anchor] = href.split('#');
      return { href, anchor, path: file ? resolve(dirname(packageFile(page)), file) : packageFile(page) };
    });
}

function brokenLinks(page, markdown) {
  return linksOf(page, markdown)
    .filter(({ path, anchor }) => !existsSync(path) || (anchor && !anchorsOf(path).includes(anchor)))
    .map(({ href }) => href);
}

test('every relative link and anchor in the Markdown files resolves', () => {
  const broken = markdownFiles('').flatMap((page) => brokenLinks(page).map((href) => `${page}: ${href}`));
  expect(broken).toEqual([]);
});

test('a missing file, image or anchor counts as broken, in a table too', () => {
  const markdown =
    '[a](gone.md) ![b](gone.png) [c](#limits) [d](#gone)\n\n| x |\n| - |\n| [e](docs/glossary.md#gone) |';
  expect(brokenLinks('README.md', markdown)).toEqual(['gone.md', 'gone.png', '#gone', 'docs/glossary.md#gone']);
});

test('the README links to every page of the manual', () => {
  const linked = linksOf('README.md').map(({ path }) => path);
  expect(markdownFiles('docs').filter((page) => !linked.includes(packageFile(page)))).toEqual([]);
});
