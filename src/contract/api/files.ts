/** Whether the name stays inside its folder and is valid on every file system. */
export function isFileName(name: string): boolean {
  return Buffer.byteLength(name) <= 255 && /^[^/\\\p{Cc}\p{Surrogate}]+$/u.test(name) && !/^\.\.?$/.test(name);
}

export const FILE_NAME_RULE = "must be a file's name of at most 255 bytes, without '/', '\\' or control characters";

/** Some file systems treat names that differ only in case or in Unicode form as the same. */
export function sameNameKey(name: string): string {
  return name.normalize('NFC').toLowerCase();
}

export function isOutputName(name: string): boolean {
  return /^[A-Za-z0-9][\w.-]{0,62}$/.test(name);
}
