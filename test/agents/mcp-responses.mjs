const tool = { name: 'lookup', description: 'Looks things up', inputSchema: { type: 'object', properties: {} } };

/** Returns the JSON-RPC response of an MCP server whose one tool echoes `given`. A notification gets no response. */
export function responseTo({ id, method, params }, given) {
  const greeting = {
    protocolVersion: params?.protocolVersion,
    capabilities: { tools: {} },
    serverInfo: { name: 'test', version: '1' },
  };
  const found = { content: [{ type: 'text', text: `found ${given}` }] };
  const result = { initialize: greeting, 'tools/list': { tools: [tool] }, 'tools/call': found, ping: {} }[method];
  const answer = result ? { result } : { error: { code: -32_601, message: 'No such method' } };
  return id === undefined ? undefined : JSON.stringify({ jsonrpc: '2.0', id, ...answer });
}
