import { describeSchema } from './json-schema.js';

/** The parameters of one place, such as the query, as the schema of one object. */
function parametersIn(place, parameters = []) {
  const found = parameters.filter((parameter) => parameter.in === place);
  return {
    type: 'object',
    properties: Object.fromEntries(found.map(({ name, schema }) => [name, schema])),
    required: found.filter(({ required }) => required).map(({ name }) => name),
  };
}

export function describeRoutes(contract, openapi) {
  const describe = (path, schema, isInput) => describeSchema(contract, path, schema, { isInput, root: openapi });
  for (const [path, methods] of Object.entries(openapi.paths)) {
    for (const [method, { parameters, requestBody, responses = {} }] of Object.entries(methods)) {
      const route = `${method.toUpperCase()} ${path}`;
      contract.guarantee(route);
      for (const place of ['path', 'query', 'header'])
        describe(`${route} ${place}`, parametersIn(place, parameters), true);
      for (const { schema } of Object.values(requestBody?.content ?? {})) describe(`${route} body`, schema, true);
      for (const [status, { content = {} }] of Object.entries(responses))
        for (const { schema } of Object.values(content)) describe(`${route} ${status}`, schema, false);
    }
  }
}
