// This stands apart from the schemas, because the CLI loads it without zod.
export const SLUG = /^[A-Za-z0-9][\w.-]{0,62}$/;
export const SLUG_RULE = "must be 1 to 63 letters, digits, '-', '_' or '.', starting with a letter or digit";
