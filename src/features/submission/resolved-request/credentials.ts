// Nothing marks a value in a request as secret, so these functions go by its name and shape. In doubt, they hide it.
import { HIDDEN } from '../../../contract/api/resolved-request.js';

const SECRET_WORD =
  /(secret|password|passwd|passphrase|credential|apikey)s?|token(?!s|iz)|(^|[^a-z])(keys?|pass|pwd?|pat|pin|auth|authorization|bearer|cookies?|dsn|jwt|salt|sig|signature|private)($|[^a-z])/i;

/** Matches prefixed API keys, JWTs and PEM keys. It avoids `{16,}`, which overflows the stack on a long input. */
const KEY_SHAPE =
  /(?<![\w-])(?:(?:sk-|[sr]k_(?:live|test)_|gh[pousr]_|github_pat_|glpat-|xox[a-z]-|whsec_|AIza)[\w-]{16}[\w-]*|(?:npm|hf)_[A-Za-z0-9]{30}\w*|A[KS]IA[A-Z0-9]{16}|eyJ[\w-]{10}[\w-]*\.[\w.-]+)|-----BEGIN [A-Z ]{0,20}PRIVATE KEY-----[\w\s+/=\\]*/g;

/** What comes before the value in `NAME=value`, `--name=value`, `--name value` and `"name": "value"`. */
const NAME = /(?<![\w-])(?:[\w-]{2,100}=(?!=|"?\$\()|--[\w-]{2,100} (?!-)|"[\w-]{2,100}": ?(?="))/g;
const VALUE = /"[^"\n]{0,4096}"|'[^'\n]{0,4096}'|[^\s"'&;]+/y;
const HEADER_VALUE =
  /\b((?:Authorization|Cookie|X-[\w-]{0,40}(?:Key|Token|Secret)): ?(?:Bearer |Basic |token )?)[^\s"']+/gi;
const VARIABLE_DEFAULT = /(\$\{\w{1,100}:-)[^}]{1,4096}/g;
const URL_USER = /(:\/\/)([^\s/?#]{1,4096})@/g;
const URL_PARTS = /^([a-z][\w+.-]*:\/\/)(?:([^/?#]*)@)?([^/?#@]*)(\/[^?#]*)?([?#].*)?$/is;

/** `$NAME` and `${NAME}` name a secret without holding it. */
function isReference(value: string): boolean {
  return /^["']?((Bearer|Basic|token) )?(\$[A-Z_][A-Z\d_]*|\$\{(env:)?\w+\})["']?$/.test(value);
}

export function isSecretName(name: string): boolean {
  return SECRET_WORD.test(name.replace(/(?<=[a-z])(?=[A-Z])/g, '_'));
}

/** Whether the text has only words, small numbers and short codes such as `amd64`. A key has a long random run. */
function readsAsWords(text: string): boolean {
  const isWord = (run: string): boolean =>
    run.length <= 5 || (run.length <= 16 && /^(\p{Ll}*(\p{Lu}\p{Ll}{2,})*|\p{Lu}+|\p{Lo}+|\d{1,8})$/u.test(run));
  return text.length <= 200 && !isSecretName(text) && text.split(/[^\p{L}\p{N}]+/u).every(isWord);
}

/** A reference to a variable stays readable, except for its `:-default`. */
export function hideUnlessReference(value: string): string {
  if (isReference(value)) return value;
  const [, before, after = ''] = /^([^{]*\{(?:env:)?\w+):-[^}]*(\}["']?)$/.exec(value) ?? [];
  return before && isReference(before + after) ? `${before}:-${HIDDEN}${after}` : HIDDEN;
}

/** Keeps the host and the plain words of the path. */
export function redactUrl(url: string): string {
  const [, scheme, user, host = '', path = '', query = ''] = URL_PARTS.exec(url) ?? [];
  // A password with a '/', '?' or '#' in it would pass for a host and a path.
  if (!scheme || (/^[^:]*:(?![\d.:a-f\]]*$)/.test(host) && (path + query).includes('@')))
    return hideUnlessReference(url);
  const isPlain = (part: string): boolean =>
    /^(\d{0,3}|v\d+|[a-z]{1,14}([-_.][a-z]{1,14})?)$/.test(part) && !isSecretName(part);
  const parts = path.split('/').map((part) => (isPlain(part) ? part : hideUnlessReference(part)));
  return `${scheme}${user === undefined ? '' : `${HIDDEN}@`}${host}${parts.join('/')}${query && `${query[0]}${HIDDEN}`}`;
}

/** Hides the value of an environment variable, unless it is a plain setting. */
export function redactVariable(name: string, value: string): string {
  if (value === '') return value;
  if (isSecretName(name)) return hideUnlessReference(value);
  if (URL_PARTS.test(value)) return redactUrl(value);
  return readsAsWords(value) && !/:[^:\n]*@/.test(value) ? value : hideUnlessReference(value);
}

function hideNamedValues(text: string): string {
  let [shown, from] = ['', 0];
  for (const { 0: name, index } of text.matchAll(NAME)) {
    // In code, a bare `key` is seldom a secret.
    const isCode = /^"?keys?\W/.test(name) && !/[?&]/.test(text[index - 1] ?? '');
    if (index < from || isCode || !isSecretName(name)) continue;
    const start = (VALUE.lastIndex = index + name.length);
    const value = VALUE.exec(text)?.[0] ?? '';
    shown += text.slice(from, start) + (value === '' || isReference(value) ? value : HIDDEN);
    from = start + value.length;
  }
  return shown + text.slice(from);
}

/** Hides what is plainly a credential in prose or a script. */
export function redactText(text: string): string {
  return hideNamedValues(text)
    .replace(KEY_SHAPE, HIDDEN)
    .replace(VARIABLE_DEFAULT, (whole, start: string) => (isSecretName(start) ? start + HIDDEN : whole))
    .replace(HEADER_VALUE, (whole, name: string) => (isReference(whole.slice(name.length)) ? whole : name + HIDDEN))
    .replace(URL_USER, (whole, start: string, user: string) => (user === 'git' ? whole : `${start}${HIDDEN}@`));
}

/** Redacts URLs, and hides the argument after a flag such as `--token`. */
export function redactArguments(args: string[]): string[] {
  return args.map((arg, index) => {
    const before = args[index - 1] ?? '';
    if (/^--?[\w-]+$/.test(before) && isSecretName(before) && !arg.startsWith('--')) return hideUnlessReference(arg);
    return URL_PARTS.test(arg) ? redactUrl(arg) : arg;
  });
}
