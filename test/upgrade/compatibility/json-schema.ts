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

/** A constant is written either as `const`, or as an enum of one value. */
const valuesOf = (schema) => schema.enum ?? [schema.const ?? []].flat();

/** Labels a union member by its discriminator, so that a new member's required fields do not count as a break. */
function tagOf({ properties = {} }) {
  const [name, field] = Object.entries(properties).find(([, property]) => valuesOf(property).length === 1) ?? [];
  return name ? `(${name}=${valuesOf(field)[0]})` : '';
}

/**
 * Adds a JSON Schema's fields, types and enum values to the contract. A required field is a requirement in an input
 * (`isInput`), and a guarantee in an output.
 */
export function describeSchema(contract, path, schema, { isInput, root = schema, within = [] }) {
  contract.guarantee(path);
  if (within.includes(schema.$ref)) return;
  const descend = (childPath, child) =>
    typeof child === 'object' &&
    describeSchema(contract, childPath, child, { isInput, root, within: [...within, ...[schema.$ref ?? []].flat()] });
  const variants = variantsOf(schema, root);
  const objects = new Map();
  for (const variant of variants) {
    const at = variants.length > 1 ? path + tagOf(variant) : path;
    for (const type of [variant.type ?? []].flat()) contract.guarantee(`${at} as ${type}`);
    for (const value of valuesOf(variant)) contract.guarantee(`${at} = ${JSON.stringify(value)}`);
    for (const [name, field] of Object.entries(variant.properties ?? {})) descend(`${at}.${name}`, field);
    for (const part of variant.allOf ?? []) descend(at, part);
    descend(`${at}[]`, variant.items);
    descend(`${at}.*`, variant.additionalProperties);
    if (variant.properties) objects.set(at, [...(objects.get(at) ?? []), variant.required ?? []]);
  }
  for (const [at, lists] of objects) {
    for (const name of lists[0].filter((field) => lists.every((list) => list.includes(field)))) {
      if (isInput) contract.require(`${at}.${name} is required`, `${at} as object`);
      else contract.guarantee(`${at}.${name} is always given`);
    }
  }
}
