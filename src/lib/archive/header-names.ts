// A tar header holds only UTF-8 names and literal link targets, so anything else goes into PAX records.
import { isUtf8 } from 'node:buffer';
import type { Header } from 'tar-stream';
import { isWithin, toBuffer, toBytePath, toText, type BytePath } from './byte-paths.js';

const EXACT_NAME = 'LONGHAUL.path';
const EXACT_TARGET = 'LONGHAUL.linkpath';
/** Each local attempt has its own HOME, so a link into one HOME must be restored to point into the next. */
const TARGET_IN_HOME = 'LONGHAUL.home';

interface Names {
  name: BytePath;
  /** Set for a link. */
  target?: BytePath;
}

export function encodeNames({ name, target }: Names, home: string): Partial<Header> & { name: string } {
  const pax: Record<string, string> = {};
  if (!isUtf8(toBuffer(name))) pax[EXACT_NAME] = toBuffer(name).toString('base64');
  // tar-stream truncates a short link target that is not ASCII.
  if (target && /[^ -~]/.test(target)) pax[EXACT_TARGET] = toBuffer(target).toString('base64');
  if (target && isWithin(target, toBytePath(home))) pax[TARGET_IN_HOME] = String(toBytePath(home).length);
  return { name: toText(name), linkname: target && toText(target), ...(Object.keys(pax).length > 0 && { pax }) };
}

export function decodeNames(header: Header, home: string): Required<Names> {
  const pax = (header.pax ?? {}) as Record<string, string | undefined>;
  const exact = (key: string, text: string): BytePath =>
    pax[key] ? Buffer.from(pax[key], 'base64').toString('latin1') : toBytePath(text);
  const target = exact(EXACT_TARGET, header.linkname ?? '');
  return {
    name: exact(EXACT_NAME, header.name).replace(/^\.\/|\/$/g, ''),
    target: pax[TARGET_IN_HOME] ? toBytePath(home) + target.slice(Number(pax[TARGET_IN_HOME])) : target,
  };
}
