const resolve = (schema, root) =>
  schema.$ref
    ? schema.$ref
        .split('/')
        .slice(1)
        .reduce((part, key) => part[key], root)
    : schema;

/** A union's members, each without a union or a reference at its top. */
function variantsOf(given, root) {
  const schema = resolve(given, root);
  const members = schema.anyOf ?? schema.oneOf;
  return members ? members.flatMap((member) => variantsOf(member, root)) : [schema];
}

/** Tells apart the members of a union such as the events, so that a new member's fields are no new demand. */
function tagOf({ properties = {} }) {
  const [name, field] = Object.entries(properties).find(([, { const: value }]) => value !== undefined) ?? [];
  return name ? `(${name}=${field.const})` : '';
}

/**
 * States a JSON Schema's fields, types and listed values. A required field is a demand in what callers send
 * (`isInput`), and an offer in what they receive.
 */
export function describeSchema(terms, path, schema, { isInput, root = schema, within = [] }) {
  terms.offer(path);
  if (within.includes(schema.$ref)) return;
  const descend = (childPath, child) =>
    typeof child === 'object' &&
    describeSchema(terms, childPath, child, { isInput, root, within: [...within, ...[schema.$ref ?? []].flat()] });
  const variants = variantsOf(schema, root);
  const objects = new Map();
  for (const variant of variants) {
    const at = variants.length > 1 ? path + tagOf(variant) : path;
    for (const type of [variant.type ?? []].flat()) terms.offer(`${at} as ${type}`);
    for (const value of variant.enum ?? [variant.const ?? []].flat()) terms.offer(`${at} = ${JSON.stringify(value)}`);
    for (const [name, field] of Object.entries(variant.properties ?? {})) descend(`${at}.${name}`, field);
    for (const part of variant.allOf ?? []) descend(at, part);
    descend(`${at}[]`, variant.items);
    descend(`${at}.*`, variant.additionalProperties);
    if (variant.properties) objects.set(at, [...(objects.get(at) ?? []), variant.required ?? []]);
  }
  for (const [at, lists] of objects) {
    for (const name of lists[0].filter((field) => lists.every((list) => list.includes(field)))) {
      if (isInput) terms.demand(`${at}.${name} is required`, `${at} as object`);
      else terms.offer(`${at}.${name} is always given`);
    }
  }
}
