export interface FileInfo {
  id: string;
  name: string;
  output_name: string | null;
  mime_type: string;
  size_bytes: number;
  sha256: string;
}

/** A name that stays in its folder, and that every file system takes. */
export function isFileName(name: string): boolean {
  return /^[^/\\\p{Cc}\p{Surrogate}]+$/u.test(name) && !/^\.\.?$/.test(name) && Buffer.byteLength(name) <= 255;
}

export const FILE_NAME_RULE = "must be a file's name of at most 255 bytes, without '/', '\\' or control characters";

/** Some file systems hold names that differ only in case or in Unicode form to be one name. */
export function sameNameKey(name: string): string {
  return name.normalize('NFC').toLowerCase();
}

export function isOutputName(name: string): boolean {
  return /^[A-Za-z0-9][\w.-]{0,62}$/.test(name);
}
